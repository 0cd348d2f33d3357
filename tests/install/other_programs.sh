#!/bin/bash
# Usage: other_programs.sh
# Runs can-utils and python-can against a node, with the encsimd and encsimctl that are on the PATH.
# It prints one line for each of them, and writes its files into the current folder.
# shellcheck disable=SC2016 # The inner shells expand what is in single quotes.
set -euo pipefail
ask=601#4000100000000000

python_can() {
  "${@:2}" /usr/bin/python3 -c "
import can
with can.Bus(channel='can0', $1) as bus:
    bus.send(can.Message(arbitration_id=0x601, is_extended_id=False, data=bytes.fromhex('${ask#*#}')))
    reply = next(frame for frame in bus if frame.arbitration_id == 0x581)
    print(f'{reply.arbitration_id:X}#{reply.data.hex().upper()}')"
}

# reply_to COMMAND...: repeats the command until a candump has seen the node's reply.
reply_to() {
  encsimctl run candump -L -n 1 can0,581:7FF >dump &
  while kill -0 $! 2>/dev/null; do encsimctl run "$@"; done
  wait $!
  cut -d ' ' -f 3 dump
}

export ENCSIM_CONTROL=$PWD/control
encsimd --control control --socketcand 0 -l 0 --for 120s wv5800m 2>log &
daemon=$!
trap 'kill $daemon; wait $daemon; cat log >&2' EXIT
until grep -qs '^ready' log; do kill -0 $daemon && sleep 0.05 || exit; done
encsimctl wait until node 1 state pre-operational within 60s >&2
port=$(sed -n 's/.*socketcand on 127.0.0.1:\([0-9]*\).*/\1/p' log)
echo "(1.000000) can0 $ask" >recording

echo "cansend $(reply_to cansend can0 $ask)"
echo "cangen $(reply_to cangen can0 -n 1 -g 0 -I 601 -L 8 -D "${ask#*#}")"
echo "canplayer $(reply_to canplayer -I recording)"
echo "socketcan $(python_can "interface='socketcan'" encsimctl run)"
echo "socketcand $(python_can "interface='socketcand', host='127.0.0.1', port=$port")"
program='candump -L -n 1 can0,123:7FF & while kill -0 $! 2>/dev/null; do cansend can0 123#45; done'
echo "exec $(encsimd --exec "$program" wv5800m | cut -d ' ' -f 3)"
echo "library $(encsimctl run sh -c 'grep -o -m 1 "/.*libencsim-preload.so" /proc/$$/maps')"
