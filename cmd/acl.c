#include "commands.h"
#include "shared/location.h"
#include "shared/options.h"

#include <objctl/acl.h>
#include <objctl/version.h>
#include <string.h>

static const struct option_spec option_canned = {
	.name = "canned",
	.value = "ACL",
	.choices = CANNED_ACLS,
	.help = "start from one of S3's canned lists; private by default",
};

static const struct option_spec option_grant = {
	.name = "grant",
	.value = "PERMISSION=WHO",
	.repeats = true,
	.help = "add a grant to a user, an email address, @users or @everybody",
};

struct subject {
	struct location place;
	struct version_ref version;
	struct bucket *bucket;
};

static void subject_release(struct subject *subject)
{
	bucket_free(subject->bucket);
}

static int subject_open(struct subject *subject, struct cli *cli, enum bucket_use use,
			struct error *err)
{
	const char *operand = cli->args.operands[0];
	struct location *place = &subject->place;

	if (options_version(&cli->args, &subject->version, err) < 0 ||
	    location_parse(place, operand, err) < 0)
		return -1;
	/* "BUCKET/$UNSET" must not open up the bucket. */
	if ((!place->bare || subject->version.id || subject->version.name) &&
	    location_parse_object(place, operand, err) < 0)
		return -1;
	return location_open(&subject->bucket, cli, place, use, err);
}

static void print_acl(struct output *out, const struct acl *acl)
{
	json_t *grants = json_array();
	char name[USER_NAME_MAX + 1];
	bool failed = false;

	if (!out->json)
		output_line(out, "%-13s%s", "owner", user_id_name(name, acl->owner));
	for (const struct grant *grant = acl->grants; grant < acl->grants + acl->count; grant++) {
		const char *permission = permission_name(grant->permission);

		user_id_name(name, grant->grantee);
		if (!out->json)
			output_line(out, "%-13s%s", permission, name);
		failed |=
			json_array_append_new(grants, json_pack("{ss so}", "permission", permission,
								"grantee", json_text(name))) < 0;
	}
	if (out->json)
		output_json(out, failed ? NULL
					: json_pack("{so sO}", "owner",
						    json_text(user_id_name(name, acl->owner)),
						    "grants", grants));
	json_decref(grants);
}

static int show(struct cli *cli, const struct subject *subject, struct error *err)
{
	OWNED(object) object = NULL;
	struct acl acl;

	if ((*subject->place.key &&
	     object_open_version(&object, subject->bucket, subject->place.key, &subject->version,
				 err) < 0) ||
	    acl_read(subject->bucket, object ? &object_info(object)->meta : NULL, &acl, err) < 0)
		return -1;
	print_acl(&cli->out, &acl);
	return 0;
}

static int get(struct cli *cli, struct error *err)
{
	SCOPED(subject) subject = {0};

	return subject_open(&subject, cli, BUCKET_READ, err) < 0 ? -1 : show(cli, &subject, err);
}

static int add_grant(struct cli *cli, struct acl *acl, const char *text, struct error *err)
{
	SCOPED(pairs) grant = {0};
	enum permission permission;

	if (assignment_parse(&grant, text, err) < 0 ||
	    permission_parse(grant.items[0].name, &permission, err) < 0)
		return -1;
	return acl_add(acl, cli->store, permission, grant.items[0].value, err);
}

static int read_acl(struct cli *cli, struct acl *acl, struct error *err)
{
	const char *typed = option_value(&cli->args, &option_canned);
	char canned[sizeof(CANNED_ACLS)];
	size_t cursor = 0;

	if (!typed && !option_given(&cli->args, &option_grant))
		return error_set(err, ERR_USAGE, "give --canned, --grant or both");
	text_copy(canned, sizeof(canned), typed ? typed : "private");
	text_lower(canned);
	if (acl_add_canned(acl, canned, err) < 0)
		return -1;
	for (const char *text; (text = option_next(&cli->args, &option_grant, &cursor));)
		if (add_grant(cli, acl, text, err) < 0)
			return -1;
	return 0;
}

static int set(struct cli *cli, struct error *err)
{
	SCOPED(subject) subject = {0};
	struct acl acl = {0};

	if (read_acl(cli, &acl, err) < 0)
		return blame_command_line(err);
	if (subject_open(&subject, cli, BUCKET_WRITE, err) < 0)
		return -1;
	struct access_request request = {.bucket = subject.place.bucket,
					 .handle = subject.bucket,
					 .key = subject.place.key,
					 .version = subject.version};

	if ((*request.key
		     ? acl_set_on_object(&(struct caller){.kind = CALLER_ROOT}, &request, &acl, err)
		     : acl_set_on_bucket(subject.bucket, &acl, err)) < 0)
		return -1;
	return cli->out.json && !cli->out.quiet ? show(cli, &subject, err) : 0;
}

static const struct command command_get_acl = {
	.name = "acl get",
	.summary = "show the owner and the grants",
	.description =
		"With --json it prints owner, and grants as a list of permission and grantee.",
	.operands = {{.name = "BUCKET[/KEY]", .kind = WORD_OBJECT}},
	.options = {OPTIONS_OF_VERSION},
	.examples = {{"See who may read an object", "objctl acl get photos/cat.jpg"}},
	.run = get,
};

static const struct command command_set_acl = {
	.name = "acl set",
	.summary = "replace the grants",
	.description =
		"The owner keeps full control. PERMISSION is read, write, read-acp, write-acp or "
		"full-control. On a bucket, read lists it, and write stores and deletes objects. On "
		"an object, read fetches it. The acp pair read and change the list itself.",
	.operands = {{.name = "BUCKET[/KEY]", .kind = WORD_OBJECT}},
	.options = {&option_canned, &option_grant, OPTIONS_OF_VERSION},
	.examples =
		{
			{"Let a user list a bucket and upload to it",
			 "objctl acl set photos --grant read=bob --grant write=bob"},
			{"Withdraw every grant", "objctl acl set photos --canned private"},
		},
	.run = set,
};

static const struct command *const subcommands[] = {&command_get_acl, &command_set_acl, NULL};

const struct command command_acl = {
	.name = "acl",
	.summary = "show and replace the access control list of a bucket or an object",
	.description = "Lists bind requests over HTTP, never this program. Read for @everybody is "
		       "the same fact as the access level public.",
	.examples = {{"Share one object with a user",
		      "objctl acl set photos/cat.jpg --grant read=bob"}},
	.subcommands = subcommands,
};
