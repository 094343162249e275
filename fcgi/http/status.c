#include "http/status.h"

struct mapping {
	int status;
	const char *name;
};

/* A code that is not here is the server's own trouble. */
static const struct mapping mappings[] = {
	[ERR_NO_SPACE] = {507, "no_space"},
	[ERR_USAGE] = {400, "bad_request"},
	[ERR_INVALID] = {400, "bad_request"},
	[ERR_INVALID_KEY] = {400, "invalid_key"},
	[ERR_KEY_TOO_LONG] = {400, "invalid_key"},
	[ERR_INVALID_BUCKET] = {400, "bad_request"},
	[ERR_METADATA_TOO_LARGE] = {400, "bad_request"},
	[ERR_TOO_LARGE] = {413, "bad_request"},
	[ERR_BAD_DIGEST] = {400, "bad_request"},
	[ERR_INCOMPLETE] = {400, "bad_request"},
	[ERR_RANGE] = {416, "range_not_satisfiable"},
	[ERR_NO_BUCKET] = {404, "bucket_not_found"},
	[ERR_NO_OBJECT] = {404, "object_not_found"},
	[ERR_NO_UPLOAD] = {404, "upload_not_found"},
	[ERR_BUCKET_EXISTS] = {409, "bucket_exists"},
	[ERR_BUCKET_NOT_EMPTY] = {409, "bucket_not_empty"},
	[ERR_OBJECT_EXISTS] = {412, "object_exists"},
	[ERR_ETAG_MISMATCH] = {412, "etag_mismatch"},
	[ERR_NOTHING_TO_MATCH] = {412, "etag_mismatch"},
	[ERR_WRONG_POSITION] = {409, "wrong_position"},
	[ERR_CHANGED] = {409, "busy"},
	[ERR_INVALID_PART] = {400, "invalid_part"},
	[ERR_PART_ORDER] = {400, "invalid_part"},
	[ERR_PART_TOO_SMALL] = {400, "invalid_part"},
	[ERR_NO_USER] = {404, "user_not_found"},
	[ERR_USER_EXISTS] = {409, "user_exists"},
	[ERR_NO_POLICY] = {404, "policy_not_found"},
	[ERR_ACLS_DISABLED] = {400, "bad_request"},
	[ERR_UNAUTHORIZED] = {401, "unauthorized"},
	[ERR_FORBIDDEN] = {403, "forbidden"},
	[ERR_READ_ONLY] = {403, "forbidden"},
	[ERR_QUOTA] = {507, "no_space"},
	[ERR_BUSY] = {409, "busy"},
	[ERR_NOT_IMPLEMENTED] = {501, "not_implemented"},
	[ERR_OVERLOADED] = {503, "overloaded"},
	[ERR_SAFE_MODE] = {503, "safe_mode"},
	[ERR_LOCKED] = {403, "forbidden"},
	[ERR_NO_RULES] = {404, "not_found"},
	[ERR_NO_VERSION] = {404, "object_not_found"},
	[ERR_CURSOR_EXPIRED] = {410, "cursor_expired"},
};

static const struct mapping reasons[] = {
	{200, "OK"},
	{201, "Created"},
	{204, "No Content"},
	{206, "Partial Content"},
	{303, "See Other"},
	{304, "Not Modified"},
	{400, "Bad Request"},
	{401, "Unauthorized"},
	{403, "Forbidden"},
	{404, "Not Found"},
	{405, "Method Not Allowed"},
	{409, "Conflict"},
	{410, "Gone"},
	{411, "Length Required"},
	{412, "Precondition Failed"},
	{413, "Content Too Large"},
	{416, "Range Not Satisfiable"},
	{500, "Internal Server Error"},
	{501, "Not Implemented"},
	{503, "Service Unavailable"},
	{507, "Insufficient Storage"},
};

static struct mapping mapping_of(enum error_code code)
{
	if ((size_t)code < COUNT_OF(mappings) && mappings[code].name)
		return mappings[code];
	return (struct mapping){500, "internal_error"};
}

int http_status(enum error_code code)
{
	return mapping_of(code).status;
}

const char *http_error_name(enum error_code code)
{
	return mapping_of(code).name;
}

const char *http_reason(int status)
{
	for (size_t i = 0; i < COUNT_OF(reasons); i++)
		if (reasons[i].status == status)
			return reasons[i].name;
	return "Status";
}
