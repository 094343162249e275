/* An import's outline, and where each name of an archive goes. */
#include "maintain/import.h"

#include "maintain/archive/volume.h"
#include "maintain/trouble.h"

#include <string.h>

static void importer_release(struct importer *importer)
{
	destinations_abandon(importer);
	unpack_free(importer->unpack);
	buffer_release(&importer->mapping.from);
	buffer_release(&importer->mapping.to);
	buffer_release(&importer->mapping.result);
}

static bool is_folder(const char *path)
{
	return !*path || text_ends_with(path, "/");
}

/* Returns false if the name is not selected. */
static bool map_name(struct mapping *mapping, const char *name)
{
	const char *from = buffer_text(&mapping->from);
	const char *to = buffer_text(&mapping->to);
	const char *rest = name + mapping->from.length;
	struct buffer *out = &mapping->result;

	buffer_resize(out, 0);
	if (!text_starts_with(name, from) ||
	    !(mapping->is_literal || is_folder(from) || !*rest || *rest == '/'))
		return false;
	if (mapping->is_literal || strcmp(from, to) == 0) {
		buffer_add_text(out, name);
		return true;
	}
	buffer_add_text(out, to);
	if (!is_folder(from) && !*rest) {
		if (strchr(to, '/') && !is_folder(to))
			return true;
		rest = strchr(name, '/') ? strrchr(name, '/') + 1 : name;
	} else if (!is_folder(from)) {
		rest++;
	}
	buffer_printf(out, "%s%s", is_folder(to) ? "" : "/", rest);
	return true;
}

int mapping_apply(struct mapping *mapping, const char *name, struct place_name *out,
		  struct error *err)
{
	if (!map_name(mapping, name))
		return 0;
	if (buffer_check(&mapping->result, err) < 0)
		return -1;
	char *key = mapping->result.data;
	const char *bucket = strsep(&key, "/");

	if (!key)
		return error_set(err, ERR_INVALID_BUCKET,
				 "it is in no folder, so the import must name a bucket for it");
	/* The marker of the very folder that becomes a bucket. */
	if (!*key)
		return 0;
	if (bucket_name_check(bucket, err) < 0 || key_check(key, err) < 0)
		return -1;
	text_copy(out->bucket, sizeof(out->bucket), bucket);
	text_copy(out->key, sizeof(out->key), key);
	return 1;
}

void import_tell(struct importer *importer, enum finding_kind kind, const char *bucket,
		 const struct snapshot_entry *entry, const char *detail)
{
	importer->report->skipped += kind == FINDING_SKIPPED;
	importer->report->refused += kind == FINDING_REFUSED;
	importer->report->damaged += kind == FINDING_DAMAGED;
	tell_of_entry(&importer->options->observer, kind, bucket, entry, detail);
}

int import_label(const struct importer *importer, const char *key, const char *source,
		 struct meta *meta, struct error *err)
{
	const struct confinement *confined = importer->options->confined;

	if (meta_set_content_type(meta, media_type_guess(key), err) < 0)
		return -1;
	return confined ? confined->admit(confined->context, key, source, meta, err) : 0;
}

int import_survive(struct importer *importer, const char *bucket,
		   const struct snapshot_entry *entry, struct error *err)
{
	bool is_damage = err->code == ERR_BAD_DIGEST;

	if (!is_damage && err->code != ERR_INVALID_KEY && err->code != ERR_KEY_TOO_LONG &&
	    err->code != ERR_INVALID_BUCKET && err->code != ERR_FORBIDDEN)
		return -1;
	import_tell(importer, is_damage ? FINDING_DAMAGED : FINDING_REFUSED, bucket, entry,
		    err->message);
	if (!importer->options->atomic || importer->options->dry_run)
		return 0;
	error_set(err, is_damage ? ERR_DAMAGED : ERR_INVALID,
		  "nothing was imported, since %s%s%s could not be", bucket ? bucket : "",
		  bucket ? "/" : "", entry->key);
	return error_hint(err, "an import that is not atomic takes all the rest");
}

static int check_options(struct store *store, const struct import_options *options,
			 struct error *err)
{
	char bucket[2 * BUCKET_NAME_MAX];

	if (options->to) {
		text_copy(bucket, smaller(sizeof(bucket), strcspn(options->to, "/") + 1),
			  options->to);
		if (bucket_name_check(bucket, err) < 0)
			return -1;
	} else if (options->confined) {
		return error_set(err, ERR_FORBIDDEN, "this import must name its bucket");
	}
	return options->dry_run ? 0 : store_admit_write(store, err);
}

int store_import(struct store *store, const struct unpack_source *source,
		 const struct import_options *options, struct import_report *report,
		 struct error *err)
{
	SCOPED(importer)
	importer = {.store = store,
		    .source = source,
		    .options = options,
		    .report = report,
		    .holds_back = options->atomic};
	const char *to = options->to ? options->to : options->from;
	struct member first;

	buffer_add_text(&importer.mapping.from, options->from ? options->from : "");
	buffer_add_text(&importer.mapping.to, to ? to : "");
	if (buffer_check(&importer.mapping.from, err) < 0 ||
	    buffer_check(&importer.mapping.to, err) < 0 || check_options(store, options, err) < 0 ||
	    unpack_new(&importer.unpack, source, err) < 0)
		return -1;
	int more = unpack_next(importer.unpack, &first, err);

	if (more <= 0)
		return more;
	if ((volume_starts_with(&first) ? import_own : import_foreign)(&importer, &first, err) < 0)
		return -1;
	if (importer.selected > 0 || importer.mapping.from.length == 0)
		return 0;
	error_set(err, ERR_NO_OBJECT, "the archive has nothing at %s", importer.mapping.from.data);
	return error_hint(err, "`tar -t` lists it; to put its files at another place, "
			       "also say where they come from");
}
