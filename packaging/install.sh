#!/bin/sh
# Usage: install.sh install | uninstall | files   ("files" is install without the program)
# DESTDIR stages everything under a folder, and then the running system is left alone.
# SYSTEM_PYTHON names the interpreter, which the service's user must be able to run.
# LAYOUT=deb puts the files where a Debian package must.
set -eu
umask 022

source=$(cd "$(dirname "$0")/.." && pwd)
root=${DESTDIR:+$(realpath -m "$DESTDIR")}
python=${SYSTEM_PYTHON:-/usr/bin/python3}
home=/opt/dabwarn
programs="dabwarn dabwarn-bench"
. "$source/packaging/service.sh"

if [ "${LAYOUT:-}" = deb ]; then
    prefix=/usr rules=/usr/lib policies=/usr/share
else
    prefix=/usr/local rules=/etc policies=/etc
fi

files="
systemd/dabwarn.service               $prefix/lib/systemd/system/dabwarn.service
systemd/dabwarn-web.service           $prefix/lib/systemd/system/dabwarn-web.service
systemd/dabwarn-link.service          $prefix/lib/systemd/system/dabwarn-link.service
systemd/dabwarn-link.sysusers         $prefix/lib/sysusers.d/dabwarn-link.conf
systemd/dabwarn-link.rules            $rules/udev/rules.d/70-dabwarn-link.rules
systemd/dabwarn-user.service          $prefix/lib/systemd/user/dabwarn.service
systemd/sysusers.conf                 $prefix/lib/sysusers.d/dabwarn.conf
systemd/org.dabwarn.Receiver1.conf    $policies/dbus-1/system.d/org.dabwarn.Receiver1.conf
systemd/70-dabwarn.rules              $rules/udev/rules.d/70-dabwarn.rules
systemd/blacklist.conf                $rules/modprobe.d/dabwarn.conf
systemd/settings.toml                 $prefix/share/dabwarn/settings.toml
hmi_bridge/org.dabwarn.Receiver1.xml  $prefix/share/dbus-1/interfaces/org.dabwarn.Receiver1.xml
"

pip() { "$new/bin/python" -m pip --no-cache-dir --disable-pip-version-check "$@"; }

install_libraries() {
    locked=$copy/packaging/lock/libraries.txt
    case $(uname -m):$(getconf LONG_BIT):${LAYOUT:-} in
    x86_64:64:* | aarch64:64:*)
        # Little is compiled here, so the build tool is locked too. pyrtlsdrlib is for a Blog V4.
        pip install --no-compile --require-hashes -r "$copy/packaging/lock/64-bit.txt"
        build=--no-build-isolation
        ;;
    *:deb) build= ;;
    *)
        echo "Installing the locked versions without their hashes, to allow another index's builds."
        sed -i '/--hash/d; s/ \\$//' "$locked"
        build=
        ;;
    esac
    pip install --use-pep517 $build --no-compile --no-deps -r "$locked"
}

# Built aside and then moved in, so that a failed upgrade leaves the old program working.
install_program() {
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "$python must be Python 3.11 or later, as in Debian 12"
    new=$root$home.new
    copy=$(mktemp -d)
    trap 'rm -rf "$copy" "$new"' EXIT
    rm -rf "$new"
    # pip builds in the source tree, and would leave root's files in the user's checkout.
    tar -C "$source" -c --exclude='./.[!.]*' --exclude=./build --exclude=./dist --exclude=./tests \
        --exclude='*.egg-info' --exclude='*.so' --exclude=__pycache__ \
        --exclude="./$(realpath -m --relative-to="$source" "${root:-/}")" . | tar -C "$copy" -x
    "$python" -m venv "$new"
    install_libraries
    pip install --use-pep517 $build --no-compile --no-deps "$copy"
    pip check
    pip uninstall --quiet --quiet --yes pip setuptools
    "$python" -B "$source/packaging/credits.py" "$new"/lib/python3*/site-packages "$new/credits"
    "$new/bin/python" - "$new" "$home" <<'PYTHON'
import compileall, pathlib, sys
new, home = pathlib.Path(sys.argv[1]), sys.argv[2]
for path in [new / "pyvenv.cfg", *(new / "bin").iterdir()]:
    if path.is_file() and not path.is_symlink() and b"\0" not in (text := path.read_bytes()):
        path.write_bytes(text.replace(bytes(new), home.encode()))
compileall.compile_dir(new / "lib", maxlevels=20, ddir=f"{home}/lib", force=True, quiet=2)
PYTHON
    rm -rf "$root$home"
    mv "$new" "$root$home"
}

install_files() {
    echo "$files" | while read -r from to; do
        [ -z "$from" ] || install -D -m 644 "$source/$from" "$root$to"
    done
    # The package makes the settings as it is installed, so that dpkg never asks to replace them.
    [ "${LAYOUT:-}" = deb ] || create_settings "$source/systemd/settings.toml"
    mkdir -p "$root$prefix/bin"
    for program in $programs; do
        ln -sfn "$home/bin/$program" "$root$prefix/bin/$program"
    done
}

uninstall() {
    stop_services
    disable_services
    echo "$files" | while read -r from to; do
        [ -z "$from" ] || rm -f "$root$to"
    done
    for program in $programs; do rm -f "$root$prefix/bin/$program"; done
    rm -rf "$root$home" "$root$prefix/share/dabwarn"
    reload_system
    echo "Removed. Kept: $settings, /var/lib/dabwarn and the users."
}

if live && [ "$(id -u)" != 0 ]; then fail "run this with sudo, or give DESTDIR"; fi
if [ "${LAYOUT:-}" != deb ] && [ -e "$root/usr/lib/systemd/system/dabwarn.service" ]; then
    fail "the Debian package is installed; remove it first with: sudo apt remove dabwarn"
fi
case ${1:-} in
install)
    if installed_by_make; then kind=upgrade; else kind=first; fi
    if live; then sh "$source/packaging/apt-install.sh" build run bench service; fi
    install_program
    install_files
    if live; then start_services $kind; fi
    ;;
files) install_files ;;
uninstall) uninstall ;;
*) fail "usage: install.sh install | uninstall | files" ;;
esac
