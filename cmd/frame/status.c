#include "frame/status.h"

/* A code that is not here is STATUS_FAILED. */
static const struct outcome {
	enum error_code code;
	enum status status;
	const char *hint;
} outcomes[] = {
	{ERR_USAGE, STATUS_USAGE, NULL},
	{ERR_INVALID_KEY, STATUS_USAGE, NULL},
	{ERR_KEY_TOO_LONG, STATUS_USAGE, NULL},
	{ERR_INVALID_BUCKET, STATUS_USAGE, NULL},
	{ERR_NO_BUCKET, STATUS_NOT_FOUND,
	 "'objctl bucket list' shows the buckets; 'objctl bucket create NAME' makes one"},
	{ERR_NO_OBJECT, STATUS_NOT_FOUND,
	 "'objctl list BUCKET[/PREFIX]' shows the keys; a folder is no object, and takes -r"},
	{ERR_NO_UPLOAD, STATUS_NOT_FOUND,
	 "'objctl multipart list BUCKET' shows the unfinished uploads"},
	{ERR_BUCKET_EXISTS, STATUS_CONFLICT,
	 "choose another name, or use 'objctl bucket create -p' to accept the one that is there"},
	{ERR_BUCKET_NOT_EMPTY, STATUS_CONFLICT, "'objctl delete -r --versions BUCKET' empties it"},
	{ERR_OBJECT_EXISTS, STATUS_CONFLICT,
	 "choose another key, or drop the condition to replace the object"},
	{ERR_ETAG_MISMATCH, STATUS_CONFLICT, "'objctl stat BUCKET/KEY' shows the current ETag"},
	{ERR_NOTHING_TO_MATCH, STATUS_CONFLICT, NULL},
	{ERR_WRONG_POSITION, STATUS_CONFLICT, NULL},
	{ERR_CHANGED, STATUS_CONFLICT, NULL},
	{ERR_NO_USER, STATUS_NOT_FOUND, NULL},
	{ERR_NO_POLICY, STATUS_NOT_FOUND, NULL},
	{ERR_USER_EXISTS, STATUS_CONFLICT, NULL},
	{ERR_ACLS_DISABLED, STATUS_REFUSED, NULL},
	{ERR_CURSOR_EXPIRED, STATUS_CONFLICT,
	 "catch up with 'objctl list', then go on with --after and that last number"},
	{ERR_UNAUTHORIZED, STATUS_REFUSED, NULL},
	{ERR_FORBIDDEN, STATUS_REFUSED, NULL},
	{ERR_READ_ONLY, STATUS_REFUSED, NULL},
	{ERR_QUOTA, STATUS_REFUSED,
	 "delete some objects, or raise the limit with 'objctl bucket set NAME quota=SIZE'"},
	{ERR_BUSY, STATUS_REFUSED, NULL},
	{ERR_SAFE_MODE, STATUS_REFUSED, NULL},
	{ERR_LOCKED, STATUS_REFUSED, NULL},
	{ERR_NO_VERSION, STATUS_NOT_FOUND,
	 "'objctl list --versions BUCKET/KEY' shows the versions"},
	{ERR_NO_RULES, STATUS_NOT_FOUND, NULL},
	{ERR_DAMAGED, STATUS_DAMAGED, NULL},
};

static const struct outcome *outcome_of(enum error_code code)
{
	static const struct outcome failure = {.status = STATUS_FAILED};

	for (size_t i = 0; i < COUNT_OF(outcomes); i++)
		if (outcomes[i].code == code)
			return &outcomes[i];
	return &failure;
}

enum status status_of(enum error_code code)
{
	return outcome_of(code)->status;
}

const char *status_hint(enum error_code code)
{
	return outcome_of(code)->hint;
}

const char *status_meaning(enum status status)
{
	static const char *const meanings[STATUS_COUNT] = {
		[STATUS_DONE] = "done",
		[STATUS_FAILED] = "failed",
		[STATUS_USAGE] = "a bad command line, name or setting",
		[STATUS_NOT_FOUND] = "no such bucket, object or upload",
		[STATUS_CONFLICT] = "a condition failed, or there is a conflict",
		[STATUS_REFUSED] = "refused: safe mode, over quota, busy or not permitted",
		[STATUS_DAMAGED] = "stored data is damaged",
	};

	return meanings[status];
}
