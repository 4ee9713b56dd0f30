#!/bin/sh
# Runs a command on a current Debian, with its R and Rust, in a root that is built once and kept.
# The checkout is mounted there as the working directory. Needs Debian or a derivative, and root.
# Usage: on-current.sh COMMAND [arguments]
set -eu
suite=trixie
root=${CURRENT_ROOT:-${XDG_CACHE_HOME:-$HOME/.cache}/mmdust/$suite}
sudo=
[ "$(id -u)" -eq 0 ] || sudo=sudo

# The mounts belong to this one command, so removing the root can never reach the checkout.
inside() {
  # shellcheck disable=SC2016
  $sudo unshare --mount sh -ec '
    mount -t proc proc "$0/proc"
    mount --rbind /dev "$0/dev"
    mount --bind . "$0/mmdust"
    exec chroot "$0" env -i -C /mmdust HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin "$@"
  ' "$root" "$@"
}

debian_mirror() {
  # shellcheck disable=SC2016
  apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1
}

if [ ! -d "$root/mmdust" ]; then
  sh tools/dev/apt-install.sh debootstrap debian-archive-keyring
  mkdir -p "$root"
  # Without a Debian source, as on Ubuntu, debootstrap uses its own default.
  # shellcheck disable=SC2046
  $sudo debootstrap --variant=minbase "$suite" "$root" $(debian_mirror)
  $sudo mkdir "$root/mmdust"
fi
[ -x "$root/usr/bin/cargo" ] || inside sh tools/dev/apt-install.sh cargo
inside sh tools/dev/setup.sh check

# Cargo in there stays off the network: it builds from a copy of the crates that this one has.
if ! cmp -s src/rust/Cargo.lock "$root/crates/Cargo.lock"; then
  crates=$(mktemp -d)
  cargo vendor --quiet --locked --manifest-path src/rust/Cargo.toml "$crates/vendor"
  cp src/rust/Cargo.lock "$crates"
  $sudo rm -rf "$root/crates"
  $sudo mv "$crates" "$root/crates"
  $sudo mkdir -p "$root/.cargo"
  printf '[source.crates-io]\nreplace-with = "copy"\n[source.copy]\ndirectory = "/crates/vendor"\n' |
    $sudo tee "$root/.cargo/config.toml" >/dev/null
fi

inside "$@"
