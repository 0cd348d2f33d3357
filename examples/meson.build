# The controller of docs/tutorial.md, with and without its blind spot.
examples = [
  executable('hoist', 'hoist/hoist.c'),
  executable('hoist-blind', 'hoist/hoist.c', c_args: '-DBLIND_SPOT'),
]

# The controller of docs/axis.md.
examples += executable('lift', 'lift/lift.c')

# The controller of docs/audit.md, with and without its bugs.
examples += [
  executable('winch', 'audit/winch.c'),
  executable('winch-fixed', 'audit/winch.c', c_args: '-DFIXED=1'),
]
