/* Fault sweeps of the changes to objects. */
#include "support/sweep/sweep.h"

SWEEP(put_small)
{
	return try_put("new/dir/key", "body", err);
}

SWEEP(overwrite_with_large)
{
	return try_put("dir/small", pattern(9, LARGE), err);
}

SWEEP(overwrite_hashed)
{
	return try_put("small/hashed", "again", err);
}

SWEEP(overwrite_with_sidecar)
{
	SCOPED(meta) meta = {0};
	struct memory_reader memory;
	struct put_request request = {
		.key = "dir/large", .body = memory_reader_init(&memory, "x", 1), .meta = &meta};

	return pairs_set(&meta.user, "long", pattern(1, 6000), err) < 0
		       ? -1
		       : object_put(box, &request, NULL, err);
}

SWEEP(delete_one)
{
	return try_delete("dir/small", err);
}

SWEEP(copy_large)
{
	return try_copy("dir/large", "small", err);
}

SWEEP(move_large)
{
	return try_move("dir/large", "other/place", err);
}

SWEEP(move_prefix)
{
	uint64_t moved = 0;

	return object_move_prefix(box, "dir/", "dir/sub/", &moved, err);
}

SWEEP(set_access)
{
	return object_set_access(box, "dir/small", ACCESS_PUBLIC, NULL, err);
}

SWEEP(append_small)
{
	return try_append("dir/large", "tail", false, err);
}

SWEEP(append_large)
{
	return try_append("log", pattern(3, LARGE), true, err);
}

SWEEP(abort_append)
{
	return object_append_finish(box, "log", APPEND_ABORT, NULL, NULL, err);
}

SWEEP(batch)
{
	OWNED(txn) txn = NULL;

	if (txn_new(&txn, box, err) < 0 || add_put(txn, "small", "1", err) < 0 ||
	    add_put(txn, "fresh/large", pattern(4, LARGE), err) < 0 ||
	    txn_move(txn, &(struct move_request){.key = "dir/large", .to = "log"}, err) < 0 ||
	    txn_move(txn, &(struct move_request){.key = "fresh/large", .to = "dir/large"}, err) <
		    0 ||
	    txn_delete(txn, &(struct delete_request){.key = "marked/"}, err) < 0)
		return -1;
	return txn_commit(txn, err);
}

SWEEP(put_large)
{
	return try_put("new/large", pattern(8, LARGE), err);
}

SWEEP(put_marked_directory)
{
	return try_put("new/folder/", "", err);
}

SWEEP(delete_hashed)
{
	return try_delete("small/hashed", err);
}

SWEEP(move_small_to_hashed)
{
	return try_move("dir/small", "x//y", err);
}

SWEEP(append_to_small)
{
	return try_append("small", "tail", true, err);
}

SWEEP(complete_append)
{
	return object_append_finish(box, "log", APPEND_COMPLETE, NULL, NULL, err);
}

SWEEP(create_upload)
{
	struct upload_info made;

	return multipart_create(box, "more", NULL, NULL, &made, err);
}

SWEEP(replace_part)
{
	struct memory_reader memory;

	return multipart_put(sweep_upload(), 2, memory_reader_init(&memory, "part", 4), NULL, NULL,
			     err);
}

SWEEP(complete_upload, .lagging = "upload")
{
	return multipart_complete(sweep_upload(), &(struct complete_request){0}, NULL, err);
}

SWEEP(abort_upload)
{
	return multipart_abort(sweep_upload(), err);
}
