#!/bin/sh
# Usage: deb.sh FOLDER   Makes the receiver's package and the bench's, for this machine's
# architecture and Debian release.
set -eu
umask 022

here=$(cd "$(dirname "$0")" && pwd)
output=$(realpath -m "$1")
python=/usr/bin/python3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
stage=$work/debian/dabwarn  # dpkg-shlibdeps wants this layout

LAYOUT=deb DESTDIR=$stage SYSTEM_PYTHON=$python sh "$here/install.sh" install
bench=$work/debian/dabwarn-bench
cd "$stage"
for path in opt/dabwarn/lib/*/site-packages/testbench opt/dabwarn/bin/*-bench usr/bin/*-bench; do
    mkdir -p "$bench/${path%/*}"
    mv "$path" "$bench/$path"
done
mkdir -p usr/share/doc/dabwarn
for path in opt/dabwarn/credits/*; do ln -s "/$path" usr/share/doc/dabwarn; done

mkdir -p "$stage/DEBIAN" "$output"
for script in preinst postinst prerm postrm; do
    printf '#!/bin/sh\nset -eu\nroot= script=%s\n\n' $script |
        cat - "$here/service.sh" "$here/deb-scripts.sh" >"$stage/DEBIAN/$script"
    chmod 755 "$stage/DEBIAN/$script"
done

# The commit's time and Debian's release are in the version, so apt knows which package is newer.
version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$here/../pyproject.toml")
commit=$(TZ=UTC git -C "$here" log -1 --format=+%cd --date=format-local:%Y%m%d%H%M%S 2>/dev/null) || true
release=$(cut -d . -f 1 /etc/debian_version | tr -cd '[:alnum:]')
minor=$($python -c 'import sys; print(sys.version_info.minor)')
version=$version$commit-deb$release
listed() { (cd "$here/apt" && sed '/^#/d; /^$/d' "$@" | paste -sd ,); }

# Takes the package's name, and on standard input the end of its control file.
pack() {
    cd "$work/debian/$1"
    install -D -m 644 "$here/../LICENSE" "usr/share/doc/$1/copyright"
    size=$(du -sk . | cut -f 1)
    mkdir -p DEBIAN
    printf '%s\n' "Package: $1" "Version: $version" "Architecture: $(dpkg --print-architecture)" \
        "Maintainer: The dabwarn project" "Section: hamradio" "Priority: optional" \
        "Installed-Size: $size" "$(cat)" >DEBIAN/control
    find opt usr -type f -exec md5sum {} + >DEBIAN/md5sums
    dpkg-deb --root-owner-group -Zzstd --build . "$output"
}

cd "$work"
touch debian/control
# pyrtlsdrlib's wheel for ARM also holds x86 libraries. It needs only libusb, which is listed.
linked=$(find "$stage/opt" -type f -name '*.so*' ! -path '*/pyrtlsdrlib/*' -exec \
    dpkg-shlibdeps -O --warnings=0 --ignore-missing-info \
    $(find "$stage/opt" -type d -name '*.libs' -printf '-l%p ') {} +)

pack dabwarn <<CONTROL
Depends: python3 (>= 3.$minor), python3 (<< 3.$((minor + 1))), ${linked#*Depends=}, $(listed run.txt service.txt)
Recommends: polkitd
Suggests: dabwarn-bench, rtl-sdr, libsoapysdr0.8
Description: DAB emergency warning receiver
 Switches to a spoken warning when a DAB broadcaster signals an alert for the
 place where it is (ETSI TS 104 089). With its service and displays.
CONTROL
pack dabwarn-bench <<CONTROL
Depends: dabwarn (= $version), $(listed bench.txt)
Breaks: dabwarn (<< 0.2.0)
Replaces: dabwarn (<< 0.2.0)
Description: test bench for DAB emergency warning receivers
 Makes the signals of ETSI TS 104 090, and judges what a receiver plays.
CONTROL
cp "$stage/opt/dabwarn/credits/sbom.cdx.json" "$output/dabwarn_${version}_$(dpkg --print-architecture).cdx.json"
