#!/usr/bin/env bats
# Archives that other tools made.

load cli
load ../support/backup

@test "each tar format imports byte for byte, in cron's locale" {
	make_files tree/größe.txt tree/$'e\xcc\x81' "tree/$(printf 'd%.0s' {1..90})/$(printf 'f%.0s' {1..90})"
	ln tree/größe.txt tree/link
	truncate -s 70000 tree/sparse
	echo middle >>tree/sparse
	truncate -s 200000 tree/sparse tree/hole
	for format in gnu pax ustar; do
		sparse=(--sparse)
		[[ $format != ustar ]] || sparse=()
		LC_ALL=C.UTF-8 tar -c -C tree --format=$format "${sparse[@]}" -f tree.tar .
		for how in --quiet --atomic; do
			prints "" env LC_ALL=C objctl import -q $how "box/$format$how" -f tree.tar
			objctl get -qr "box/$format$how" "$format$how"
			diff -r tree "$format$how"
		done
	done
	assert_regex "$(field box/pax--quiet/größe.txt .content_type)" ^text/plain
}

@test "without an operand, the top folders are the buckets" {
	make_files one/a two/b loose
	ln one/a two/link
	tar -czf all.tgz one two loose
	fails 1 "refused loose: it is in no folder" objctl import -f all.tgz
	assert_keys two b link
	assert_body two/link one/a
}

@test "symbolic links and devices are named and skipped" {
	make_files file
	ln -s /etc/hostname soft
	mkfifo fifo
	tar -cf odd.tar soft fifo file
	fails 0 "skipped soft: it is a symbolic link" objctl import box -f odd.tar
	assert_said "skipped fifo"
	assert_output "imported 1 object (4 B); 2 skipped"
	assert_keys box file
}

@test "no name leaves the bucket" {
	make_files file
	for name in ../up a/../../up .objctl/config /absolute a//./b; do
		tar -rPf names.tar --transform="s,.*,$name," file
	done
	fails 1 "nothing was imported" objctl import --atomic box -f names.tar
	fails 1 "refused a/../../up" objctl import box -f names.tar
	assert_output "imported 2 objects (8 B); 3 refused"
	assert_keys box a/b absolute
}

@test "a legacy name needs its encoding" {
	make_files $'gr\xf6\xdfe'
	LC_ALL=C tar -cf old.tar gr*
	fails 1 "not UTF-8" objctl import box -f old.tar
	fails 2 "no encoding" objctl import box --encoding nonsense -f old.tar
	objctl import -q box --encoding latin1 -f old.tar
	assert_keys box größe
}

@test "a later member replaces an earlier one, and a link keeps what it linked to" {
	make_files a
	ln a link
	tar -cf grown.tar a link a
	rm a
	printf newer >a
	tar -rf grown.tar a
	objctl import -q box -f grown.tar
	assert_body box/a newer
	assert_body box/link a
}

# usage: tar_of MEMBER...: each is NAME=CONTENT, or NAME:TARGET for a hard link.
tar_of() {
	python3 -IS - "$@" <<-'END'
		import io, sys, tarfile
		with tarfile.open(fileobj=sys.stdout.buffer, mode="w|gz") as archive:
		    for word in sys.argv[1:]:
		        name, _, content = word.partition("=")
		        name, _, target = name.partition(":")
		        member = tarfile.TarInfo(name)
		        member.size, member.linkname = len(content), target
		        member.type = tarfile.LNKTYPE if target else tarfile.REGTYPE
		        archive.addfile(member, io.BytesIO(content.encode()))
	END
}

@test "a link gets what its target held at that point of the archive, in any bucket" {
	tar_of one/a=first one/b:one/a one/c:one/b two/d:one/c one/c=second one/e:two/d \
		two/f:one/c one/c:one/a >links.tgz
	for how in --quiet --atomic; do
		export OBJECTS_DATA_DIR=$PWD/store$how
		objctl put -qp one/b <<<stale
		objctl import -q $how -f links.tgz
		assert_equal "$(cd "$OBJECTS_DATA_DIR" && awk 1 one/{a,b,c,e} two/{d,f} | xargs)" \
			"first first first first first second"
	done
}

@test "a link to a link publishes nothing ahead of the archive's checksum" {
	tar_of a=precious b:a c:b d=more | gunzip >links.tar
	python3 -c 'import gzip, sys; sys.stdout.buffer.write(gzip.compress(open("links.tar", "rb").read() + bytes(1 << 20), 0))' >bad.gz
	flip_bit bad.gz precious
	put_keys a
	fails 1 "gzip data fails its checksum" objctl import box -f bad.gz
	assert_keys box a
	assert_body box/a a
}

@test "an atomic import that skips a file still makes the links to it" {
	put_keys a b
	tar_of a=archived b:a c:a d:b >links.tgz
	prints "imported 2 objects (16 B); 2 there already" objctl import --atomic --skip-existing box -f links.tgz
	assert_equal "$(awk 1 "$OBJECTS_DATA_DIR"/box/{a,b,c,d} | xargs)" "a b archived archived"
}

@test "two names of a zip that compose to one are told of" {
	put_keys $'e\xcc\x81' é ü
	objctl export -q box -f box.zip
	fails 0 "skipped box/é: two members have this name" objctl -d copy import -f box.zip
	assert_output --partial "1 skipped"
	prints é objctl -d copy get box/é
}

@test "nothing of a compressed archive is published unless its checksum holds" {
	echo precious >file
	tar -cf file.tar file
	python3 -c 'import gzip, sys; sys.stdout.buffer.write(gzip.compress(open("file.tar", "rb").read(), 0))' >bad.gz
	flip_bit bad.gz precious
	fails 1 "gzip data fails its checksum" objctl import box -f bad.gz
	gzip <file.tar | head -c -4 >cut.gz
	fails 1 "cut short" objctl import box -f cut.gz
	xz <file.tar | head -c -4 >cut.xz
	fails 1 "cut short" objctl import box -f cut.xz
	fails 1 "no archive" objctl import box -f file
	assert_keys box
	{ head -c 600 file.tar | gzip && tail -c +601 file.tar | gzip && head -c 99 /dev/zero; } |
		objctl import -q box
	assert_body box/file precious
}

@test "a zip imports from a file or a pipe, less the files that fail their checksum" {
	put_keys größe dir/b
	objctl export -q box -f box.zip
	python3 -m zipfile -e box.zip out
	assert_files out box/dir/b box/größe
	objctl export box --format zip | LC_ALL=C objctl -d copy import -q
	prints $'dir/b\ngröße' objctl -d copy list box
	python3 -c 'import zipfile
with zipfile.ZipFile("bad.zip", "w") as z: z.writestr("bad", "precious"); z.writestr("good", "good")'
	head -c -30 bad.zip >cut.zip
	fails 1 "cut short" objctl import zipped -f cut.zip
	flip_bit bad.zip precious
	fails 6 "damaged bad" objctl import zipped -f bad.zip
	assert_keys zipped good
}

@test "no name in a zip leads out of its folder on Windows" {
	put_keys '..\up' 'a\..\..\up' 'a/..\up' 'a..\stays'
	objctl export -q box -f box.zip
	run -0 python3 -c 'import zipfile; print(*zipfile.ZipFile("box.zip").namelist(), sep="\n")'
	assert_line 'box/a..\stays'
	assert_equal "$(grep -c '^\.objctl-export/[^\\]*$' <<<"$output")" 3
}

@test "a gzip member's header may lie anywhere, with any of its optional fields" {
	make_files f
	tar -cf f.tar f
	python3 -IS - <<-'END'
		import struct, zlib
		def member(data, flags, fields):
		    head = b"\x1f\x8b\x08" + bytes([flags]) + bytes(6) + fields
		    head += struct.pack("<H", zlib.crc32(head) & 0xffff) if flags & 2 else b""
		    packer = zlib.compressobj(wbits=-15)
		    return head + packer.compress(data) + packer.flush() + struct.pack("<II", zlib.crc32(data), len(data))
		tar = open("f.tar", "rb").read()
		# Members that are nearly all header, so that every read ends in one.
		filler = member(b"", 30, struct.pack("<H", 900) + bytes(900) + b"name\0comment\0") * 600
		open("f.tgz", "wb").write(member(tar[:512], 0, b"") + filler + member(tar[512:], 8, b"f.tar\0"))
	END
	gzip -dc f.tgz | cmp - f.tar
	prints "" objctl import -q box -f f.tgz
	assert_body box/f f
}
