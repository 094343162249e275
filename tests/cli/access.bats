#!/usr/bin/env bats
# objctl user, acl, policy and access, and the rotation of the root token.

load cli

POLICY='{"Statement": {"Effect": "Allow", "Principal": "*",
  "Action": "s3:GetObject", "Resource": "arn:aws:s3:::box/*"}}'

@test "a user is added, listed without its secret, rotated and removed" {
	objctl user add bob >/dev/null
	objctl user add alice --email a@example.org --json >first
	assert_equal "$(jq -c '[.name, .email, .token == .access_key + ":" + .secret_key]' first)" \
		'["alice","a@example.org",true]'
	assert_equal "$(stat -c %a "$OBJECTS_DATA_DIR/.objctl/users/alice")" 600
	prints $'alice\nbob' objctl user list
	assert_equal "$(objctl user list alice --json)" "$(jq -c 'del(.secret_key, .token)' first)"
	objctl user rotate alice --json >second
	assert_equal "$(jq -s '.[0].secret_key != .[1].secret_key and .[0].email == .[1].email' \
		first second)" true
	prints "" objctl user remove alice
	prints bob objctl user list
	run -1 grep key "$OBJECTS_DATA_DIR/.objctl/users/alice"
	fails 3 'there is no user "alice"' objctl user remove alice
	prints $'words\nbob' objctl __complete user rotate ""
	prints $'words\nowner=bob' objctl __complete access set box owner=
}

@test "a bad or taken name or address is refused" {
	objctl user add alice --email a@example.org >/dev/null
	fails 4 "already exists" objctl user add alice
	fails 4 "alice has the address" objctl user add bob --email A@example.org
	fails 2 "is not an email address" objctl user add bob --email $'b@x\nsecret_key=1'
	fails 2 "it is reserved" objctl user add root
	fails 2 "must start with a letter" objctl user add ../root-token
	fails 2 "may hold only" objctl user add "alice#2"
	prints alice objctl user list
}

@test "of several who add one name at once, one succeeds" {
	seq 8 | xargs -P 8 -I {} objctl user add alice --json >added 2>/dev/null || true
	assert_equal "$(jq -r .access_key added)" "$(objctl user list --json | jq -r .access_key)"
}

@test "a later user of the same name inherits only when asked to" {
	objctl user add alice >/dev/null
	objctl access set box owner=alice
	objctl user remove alice
	objctl user add alice --inherit >/dev/null
	assert_equal "$(objctl access show box | head -n 1)" "owner: alice"
	objctl user remove alice
	run -0 --separate-stderr objctl user add alice
	assert_said "has none of its access"
	assert_equal "$(objctl access show box | head -n 1)" "owner: root"
}

@test "a damaged user is named, and hides no other" {
	objctl user add alice >/dev/null
	objctl user add bob >/dev/null
	echo nonsense >"$OBJECTS_DATA_DIR/.objctl/users/alice"
	run --separate-stderr objctl user list
	assert_output bob
	assert_said "the user alice is damaged"
}

@test "safe mode refuses every change of access" {
	objctl user add alice >/dev/null
	objctl safe-mode on
	local command
	for command in "user add bob" "user rotate alice" "user remove alice" "token --rotate" \
		"access set box owner=alice" "acl set box --grant read=alice" "policy delete box"; do
		# shellcheck disable=SC2086 # the words of a command
		fails 5 "safe mode" objctl $command
	done
}

@test "root leaves a user's file to the store's owner" {
	((EUID == 0)) || skip "needs root"
	unprivileged bucket list
	objctl user add alice >/dev/null
	objctl token --rotate >/dev/null
	assert_equal "$(stat -c %u "$OBJECTS_DATA_DIR"/.objctl/{users,users/alice,root-token} | uniq)" 65534
}

@test "token --rotate replaces the kept root token, and no other kind" {
	local old new
	old=$(objctl token)
	new=$(objctl token --rotate)
	assert_not_equal "$new" "$old"
	fails 2 "cannot be replaced alone" objctl token box --rotate
	OBJECTS_ROOT_TOKEN=fixed fails 1 "set by OBJECTS_ROOT_TOKEN" objctl token --rotate
	prints "$new" objctl token
}

@test "read for everybody is the level public, on buckets and objects" {
	objctl user add bob --email b@example.org >/dev/null
	put_keys key
	objctl acl set box/key --grant read=@everybody --grant write-acp=b@example.org
	assert_equal "$(field box/key .access)" public
	prints $'owner        root\nREAD         @everybody\nFULL_CONTROL root\nWRITE_ACP    bob' \
		objctl acl get box/key
	objctl bucket set box access=public
	assert_equal "$(objctl acl get box --json | jq -c '.grants[0]')" \
		'{"permission":"READ","grantee":"@everybody"}'
	objctl acl set box --canned private
	assert_equal "$(objctl bucket show box --json | jq -r .access)" private
	fails 3 'no user "eve"' objctl acl set box --grant read=eve
	fails 2 "is not a permission" objctl acl set box --grant all=bob
	fails 2 "has no key" objctl acl set box/ --canned public-read
	fails 2 "give --canned" objctl acl set box
}

@test "a policy comes back as it was given, and a bad one changes nothing" {
	fails 3 "has no policy" objctl policy get box
	objctl policy set box <<<"$POLICY"
	fails 1 '"s3:GetObjects" is not an action' objctl policy set box <<<"${POLICY/GetObject/GetObjects}"
	prints "$POLICY" objctl policy get box
	assert_equal "$(objctl access show box --json | jq .public)" true
	objctl policy delete box
	fails 3 "has no policy" objctl policy get box
}

@test "a public access block binds the command line too" {
	objctl access set box block_public_acls=true block_public_policy=true
	fails 5 "blocks public access" objctl put --public box/key </dev/null
	fails 5 "blocks public access" objctl bucket set box access=public
	fails 5 "blocks public access" objctl acl set box --grant read=@users
	fails 5 "blocks public access" objctl batch box <<<'{"op":"put","key":"k","data":"","access":"public"}'
	objctl put -p --public other/key </dev/null
	fails 5 "blocks public access" objctl copy other/key box/key
	fails 5 "blocks public access" objctl move other/key box/key
	fails 5 "the policy is public" objctl policy set box <<<"$POLICY"
	fails 2 "is no access control" objctl access set box block_public_acls=false nonsense=1
	assert_equal "$(objctl access show box --json | jq .block_public_acls)" true
	assert_keys box
}
