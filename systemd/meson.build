install_data('encsim.service', 'encsim@.service', install_dir: 'lib/systemd/system')
install_data('80-encsim-vcan0.netdev', '80-encsim-vcan0.network', install_dir: 'lib/systemd/network')
install_data('encsim.sysusers', rename: 'encsim.conf', install_dir: 'lib/sysusers.d')
install_subdir('drop-ins', install_dir: docdir)
