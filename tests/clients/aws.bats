#!/usr/bin/env bats

load clients

aws() {
	command aws --endpoint-url "$SERVER_URL" ${SERVER_CA:+--ca-bundle "$SERVER_CA"} "$@"
}

# Goes by way of a second bucket, so that the large file is also copied in parts.
round_trip() {
	aws s3 mb "s3://$B"
	objctl bucket create second
	aws s3 sync --only-show-errors "$TREE" "s3://$B"
	assert_stored_as_files
	run -0 aws s3 sync --dryrun "$TREE" "s3://$B"
	assert_output ""
	aws s3 mv --only-show-errors --recursive "s3://$B" s3://second
	aws s3 rb "s3://$B"
	aws s3 sync --only-show-errors s3://second back
	assert_equal "$(fetch "$(aws s3 presign "s3://second/a+b c")")" "is a+b c"
}

# sums DIRECTORY: of its regular files.
sums() {
	(cd "$1" && find . -name .objctl -prune -o -type f -print0 | sort -z | xargs -0r sha1sum)
}

@test "aws s3 sync of the system's documentation is byte-identical, and stored as plain files" {
	local docs=/usr/share/doc
	if [[ -z ${FULL_SIZE-} ]]; then
		# More than one page of a listing.
		mkdir part
		(cd "$docs" && find . -type f -print0 | sort -z | sed -z '1201,$d' |
			xargs -0r cp --parents -t "$OLDPWD/part")
		docs=part
	fi
	sums "$docs" >expected
	[[ -s expected ]] || skip "this system has no documentation installed"
	serve http
	objctl bucket create "$B"
	aws s3 sync --only-show-errors --no-follow-symlinks "$docs" "s3://$B"
	sums "$OBJECTS_DATA_DIR/$B" | diff expected -
	aws s3 sync --only-show-errors "s3://$B" back
	sums back | diff expected -
}

@test "the aws CLI round-trips a tree over HTTP" {
	over http
}

@test "the aws CLI round-trips a tree over HTTPS" {
	over https
}
