/* The fixture's store as text, to compare with what it was or should be. */
#pragma once

#include <objctl/buffer.h>

/* The last line of a feed that tells of a gap. */
#define PORTRAIT_GAP "event gap\n"

/*
 * Replaces `out` with all that clients can see but times and ids, checking each row of a listing
 * against a read. A line starts with what it is of: "bucket", "setting", "document", "listed",
 * "body", "upload" or "event".
 */
void portrait_of_store(struct buffer *out);
/*
 * Replaces `out` with the store's files and its buckets' empty directories, in order, with "#"
 * for each hash or id, after "file", "sidecar" or "directory". Leaves out the index, and what may
 * be in a log or a feed.
 */
void portrait_of_files(struct buffer *out);
