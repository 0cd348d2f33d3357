# shellcheck shell=bash
# What the scripts in this folder share: installing Debian packages, and setting up build folders.

root=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")
# Debian's python3-* packages serve this interpreter only, whichever comes first on PATH.
# shellcheck disable=SC2034 # The scripts use it.
python=/usr/bin/python3
PATH=$PATH:/usr/sbin:/sbin

build_packages=(gcc libc6-dev meson ninja-build pkgconf libconfig-dev libev-dev libjansson-dev libmicrohttpd-dev
  libpcap-dev libsocketcan-dev zlib1g-dev)
fuzz_packages=(clang libclang-rt-dev llvm)
# shellcheck disable=SC2034 # The scripts use it.
cross_packages=(qemu-user gcc-arm-linux-gnueabihf gcc-aarch64-linux-gnu libc6-dev-armhf-cross libc6-dev-arm64-cross)

say() {
  echo "${0##*/}: $*" >&2
}

# usage STATUS: prints the comment at the head of the script, and exits.
usage() {
  sed -n '2,/^[^#]/s/^# \?//p' "$root/scripts/${0##*/}"
  exit "$1"
}

apt_get() {
  local command=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@")
  ((EUID == 0)) || command=(sudo "${command[@]}")
  "${command[@]}" </dev/null >&2
}

# need_packages NAME...: installs those that are missing.
need_packages() {
  if ! command -v dpkg-query >/dev/null; then
    say "this is not Debian; going on as if its equivalents of these were installed: $*"
    return
  fi
  local installed name missing=()
  installed=$(dpkg-query --show --showformat='${db:Status-Status} ${Package}\n')
  for name; do
    grep -qxF "installed $name" <<<"$installed" || missing+=("$name")
  done
  ((${#missing[@]})) || return 0

  local install=(install --yes --no-install-recommends "${missing[@]}")
  if ((EUID != 0)) && ! command -v sudo >/dev/null; then
    say "packages are missing and there is no sudo; as root, run: apt-get update && apt-get ${install[*]}"
    exit 1
  fi
  say "installing ${missing[*]}"
  # A new system has no package lists, and an old one has stale ones.
  if ! { apt-get --simulate "${install[@]}" &>/dev/null && apt_get "${install[@]}"; }; then
    apt_get update || true # One dead source fails it, though the others are enough.
    apt_get "${install[@]}"
  fi
}

# need_npm FOLDER: installs what FOLDER/package-lock.json names, with any Node.js that is already there.
need_npm() {
  command -v node >/dev/null || need_packages nodejs
  command -v npm >/dev/null || need_packages npm ca-certificates
  [[ $1/node_modules/.package-lock.json -nt $1/package-lock.json ]] ||
    (cd "$1" && npm ci --ignore-scripts --no-audit --no-fund --no-update-notifier --loglevel=error >&2)
}

# configure FOLDER [MESON_OPTION]...: also a folder from before, which may not have found what is now installed.
configure() {
  local folder=$root/$1 output
  shift
  [[ -e $folder/meson-private/coredata.dat ]] && set -- --reconfigure "$@"
  # The second step is the one that ninja would take after --reconfigure, with much output.
  if ! output=$(meson setup "$@" "$folder" "$root" 2>&1 && ninja -C "$folder" build.ninja 2>&1); then
    echo "$output" >&2
    return 1
  fi
}

configure_fuzzers() {
  need_packages "${build_packages[@]}" "${fuzz_packages[@]}"
  CC="$(command -v ccache >/dev/null && echo ccache) clang" configure build-fuzz -Dfuzz=true -Doptimization=1
}
