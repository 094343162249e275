/* The JSON for things that several commands report. Field names are part of the interface. */
#pragma once

#include "frame/output.h"
#include "shared/location.h"

#include <objctl/list.h>

/* The fields that a listing and `stat` have in common. NULL when memory runs out. */
json_t *describe_entry(const struct list_entry *entry, const struct bucket_settings *bucket);
json_t *describe_pairs(const struct pairs *pairs);
/* An object that has just been written. */
json_t *describe_written(const struct location *object, const struct object_info *info);
/* Reports that as the ETag, or as JSON. */
void report_written(struct output *out, const struct location *object,
		    const struct object_info *info);

/* "s" unless `count` is 1. */
const char *plural(uint64_t count);
/* What starts a summary line: "dry run: ", or nothing. */
const char *dry_run_label(bool dry_run);

/* Takes over a JSON object, and prints it as it is or as a "name: value" line for each field. */
void print_record(struct output *out, json_t *record);
