#!/usr/bin/env bats
# Object lock, against every way to change a bucket.

load cli

# usage: lock_version OPTION...; stores "precious" as box/k, and sets $id.
lock_version() {
	objctl bucket set box object_lock=true
	id=$(printf precious | objctl put --json box/k "$@" | jq -r .version_id)
}

assert_kept() {
	prints precious objctl get --version-id "$id" box/k
	fails 5 "box/k" objctl delete --version-id "$id" box/k
}

@test "compliance yields to nothing, and can only be made longer" {
	lock_version --retention compliance --retain-until 2090-01-01
	fails 5 "compliance retention until 2090-01-01" objctl delete --bypass-governance --version-id "$id" box/k
	fails 5 "box/k" objctl lock clear --bypass-governance box/k
	fails 5 "box/k" objctl lock retain --bypass-governance box/k compliance 2089-01-01
	fails 5 "box/k" objctl lock retain box/k governance 2091-01-01
	objctl lock retain box/k compliance 9999-12-31
	assert_equal "$(field box/k .lock)" \
		'{"mode":"compliance","until":"9999-12-31T00:00:00.000Z","legal_hold":false}'
	fails 5 "" objctl bucket set box versioning=suspended
	fails 5 "" objctl bucket unset box object_lock
	assert_kept
}

@test "governance yields to --bypass-governance, and a legal hold to its release" {
	lock_version --retention governance --retain-until 30d --legal-hold
	fails 5 "legal hold" objctl delete --bypass-governance --version-id "$id" box/k
	objctl lock release box/k
	fails 5 "box/k" objctl lock clear box/k
	objctl lock clear --bypass-governance box/k
	assert_equal "$(field box/k .lock)" null
	objctl lock hold box/k
	assert_kept
	objctl lock release box/k
	objctl lock retain box/k governance 1d
	objctl bucket delete --force --bypass-governance box
}

@test "no write, append, move, batch or delete loses a locked version" {
	lock_version --legal-hold
	fails 5 "legal hold" objctl append box/k <<<more
	fails 5 "legal hold" objctl append --pending box/k <<<more
	printf pending | objctl append -q --pending --legal-hold box/growing
	fails 5 "legal hold" objctl append --abort box/growing
	objctl lock release box/growing
	assert_kept
	objctl restore -q --version-id "$id" box/k
	assert_equal "$(field box/k .lock)" null
	lock_version --legal-hold
	objctl move box/k box/moved
	assert_kept
	lock_version --legal-hold
	objctl move -p box/k elsewhere/k
	assert_kept
	lock_version --legal-hold
	objctl batch -q box <<<'{"op":"move","key":"moved","to":"k"}
{"op":"put","key":"k","data":"new"}
{"op":"delete","key":"k"}'
	assert_kept
	lock_version --legal-hold
	objctl move -q -r box box/d
	assert_kept
	fails 5 "legal hold" objctl bucket delete --force box
	assert_kept
	assert_keys box
}

@test "a locked named version is neither replaced nor deleted" {
	objctl bucket set box object_lock=true retention=compliance:1d
	printf precious | objctl put -q --version-name v1 box/k
	fails 5 retention objctl put --version-name v1 box/k <<<other
	fails 5 retention objctl delete --version-name v1 box/k
	fails 5 retention objctl batch box <<<'{"op":"delete","key":"k","version_name":"v1"}'
	fails 5 retention objctl delete --versions box/k
	fails 5 "is locked" objctl delete -r --versions --dry-run box
	prints precious objctl get --version-name v1 box/k
}

@test "an import neither replaces a locked version nor unlocks it" {
	lock_version
	objctl export -q box -f unlocked.tar
	objctl lock retain box/k compliance 1d
	run objctl import box -f unlocked.tar
	assert_kept
	echo other >k
	tar -cf plain.tar k
	run objctl import box -f plain.tar
	assert_kept
	objctl export -q box -f locked.tar
	export OBJECTS_DATA_DIR=$BATS_TEST_TMPDIR/second
	objctl import -q -f locked.tar
	assert_kept
}

@test "a lock that makes no sense is refused, and nothing is stored" {
	fails 1 object_lock objctl put --legal-hold box/k <<<text
	objctl bucket set box object_lock=true
	fails 2 "in the future" objctl put --retention compliance --retain-until 2020-01-01 box/k <<<text
	fails 2 "is no time" objctl put --retention compliance --retain-until 2090 box/k <<<text
	fails 2 "--retain-until" objctl put --retention compliance box/k <<<text
	prints "" objctl list --versions box
}
