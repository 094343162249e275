#include "commands.h"
#include "shared/location.h"
#include "shared/options.h"
#include "shared/target.h"
#include "tree/tree.h"

#include <inttypes.h>
#include <string.h>

static const struct option_spec option_range = {
	.name = "range",
	.value = "A-B",
	.help = "only bytes A to B, counted from 0 and both included; 'A-' is from A on, and '-N' "
		"the last N",
};

struct range {
	uint64_t first;
	uint64_t last;
	bool is_tail; /* the last `last` bytes */
};

static int parse_range(const char *text, struct range *range, struct error *err)
{
	const char *dash = strchr(text, '-');
	char first[32];

	*range = (struct range){.last = UINT64_MAX, .is_tail = dash == text};
	if (dash && (size_t)(dash - text) < sizeof(first)) {
		text_copy(first, (size_t)(dash - text) + 1, text);
		if ((*first || dash[1]) && (!*first || size_parse(first, &range->first)) &&
		    (!dash[1] || size_parse(dash + 1, &range->last)) && range->first <= range->last)
			return 0;
	}
	return error_set(err, ERR_USAGE, "--range takes A-B with A <= B, A- or -N, not '%s'", text);
}

/* As in HTTP, a range may run past the end but not start there. NULL if it does. */
static struct reader *read_range(struct object *object, const struct range *range)
{
	uint64_t size = object_info(object)->content.size;
	uint64_t first = range->is_tail ? size - smaller(size, range->last) : range->first;

	if (range->is_tail)
		return object_read(object, first, size - first);
	if (first >= size)
		return NULL;
	return object_read(object, first, smaller(range->last, size - 1) - first + 1);
}

/* As with cp, a directory stands for the file of the same name in it. */
static int choose_path(struct buffer *path, const char *file, const struct location *object,
		       struct error *err)
{
	const char *name = location_base_name(object);
	struct stat status;

	buffer_printf(path, "%s", file ? file : "-");
	if (file && strcmp(file, "-") != 0 && stat(file, &status) == 0 && S_ISDIR(status.st_mode)) {
		if (!local_path_is_plain(name))
			return error_set(
				err, ERR_USAGE,
				"'%s' is a directory, and %s/%s does not end in a file name", file,
				object->bucket, object->key);
		buffer_printf(path, "%s%s", text_ends_with(file, "/") ? "" : "/", name);
	}
	return buffer_check(path, err);
}

static int get_one(struct cli *cli, struct error *err)
{
	const char *wanted = option_value(&cli->args, &option_range);
	OWNED(bucket) bucket = NULL;
	OWNED(object) object = NULL;
	SCOPED(buffer) path = {0};
	SCOPED(target) target = TARGET_INIT(&cli->out);
	struct range range = {.last = UINT64_MAX, .is_tail = true};
	struct location place;
	struct version_ref version;
	struct reader *body;

	if (location_parse_object(&place, cli->args.operands[0], err) < 0 ||
	    options_version(&cli->args, &version, err) < 0 ||
	    (wanted && parse_range(wanted, &range, err) < 0) ||
	    choose_path(&path, cli->args.operands[1], &place, err) < 0 ||
	    location_open(&bucket, cli, &place, BUCKET_READ, err) < 0 ||
	    open_body(&object, bucket, place.key, &version, err) < 0)
		return -1;
	body = read_range(object, &range);
	if (!body)
		return error_set(err, ERR_RANGE,
				 "the range %s lies outside %s/%s, which has %" PRIu64 " bytes",
				 wanted, place.bucket, place.key,
				 object_info(object)->content.size);
	if (target_open(&target, path.data, err) < 0)
		return -1;
	return target_fill(&target, body, err);
}

static int run(struct cli *cli, struct error *err)
{
	static const struct option_spec *const single[] = {&option_range, OPTIONS_OF_VERSION, NULL};

	if (option_excludes(&cli->args, &option_recursive, single, err) < 0)
		return -1;
	return option_given(&cli->args, &option_recursive) ? tree_get(cli, err) : get_one(cli, err);
}

const struct command command_get = {
	.name = "get",
	.summary = "fetch an object or a folder",
	.description =
		"Writes the object to FILE, which is replaced atomically and keeps its permissions. "
		"If FILE is a directory, the object is saved in it under the last part of its key. "
		"Devices and FIFOs are written in place. A whole object is checked against its "
		"checksum as it is read; the exit status is 6 if it is damaged.\n"
		"With -r, saves the objects of the folder PREFIX/ under DIR, which is made if it is "
		"missing. A file that already has the right bytes is left alone. Nothing is written "
		"outside DIR, and no symbolic link under it is followed. A key that has no place "
		"there, such as '../x', or 'a/b' beside 'a', is named; the rest are saved, and the "
		"exit status is 1.",
	.other_usage = "-r [OPTIONS] BUCKET[/PREFIX] DIR",
	.operands = {{.name = "BUCKET/KEY", .kind = WORD_OBJECT},
		     {.name = "FILE", .kind = WORD_FILE, .optional = true}},
	.options = {&option_range, OPTIONS_OF_VERSION, &option_recursive},
	.examples =
		{
			{"Save an object", "objctl get photos/cat.jpg cat.jpg"},
			{"See the end of a log", "objctl get --range -4K logs/today"},
			{"Restore a tree", "objctl get -r backups/etc restored"},
		},
	.run = run,
};
