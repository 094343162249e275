#include <objctl/error.h>

#include <errno.h>
#include <objctl/text.h>
#include <stdio.h>
#include <string.h>

/* Both command-line and HTTP users read these, so none names a flag or a header. */
static const char *const usual_hints[] = {
	[ERR_NO_SPACE] = "free some space on the disk, then try again",
	[ERR_FORMAT] = "upgrade objctl to the release that wrote this data, or a later one",
	[ERR_DAMAGED] = "restore it from a backup, or write it again",
	[ERR_INVALID_KEY] = "a key is 1 to 1024 bytes of UTF-8",
	[ERR_KEY_TOO_LONG] = "a key is 1 to 1024 bytes of UTF-8",
	[ERR_INVALID_BUCKET] =
		"a bucket name is 3 to 63 lower-case letters, digits, dots and hyphens",
	[ERR_METADATA_TOO_LARGE] = "keep large values in an object of their own",
	[ERR_BAD_DIGEST] = "nothing was stored; check the digest and send the data again",
	[ERR_INCOMPLETE] = "nothing was stored; send the data again",
	[ERR_RANGE] = "ask for a range that starts inside the object",
	[ERR_NO_BUCKET] = "check the name, or create the bucket first",
	[ERR_NO_OBJECT] = "list the bucket to see its keys",
	[ERR_NO_UPLOAD] =
		"it may have been completed, aborted or left to expire; start a new upload",
	[ERR_BUCKET_NOT_EMPTY] = "delete its objects first",
	[ERR_OBJECT_EXISTS] = "choose another key, or drop the condition to replace the object",
	[ERR_ETAG_MISMATCH] = "read the object again, and retry with its current ETag",
	[ERR_NOTHING_TO_MATCH] = "check the key, or drop the condition to create the object",
	[ERR_WRONG_POSITION] = "append at the object's current size",
	[ERR_CHANGED] = "try again",
	[ERR_INVALID_PART] = "list the upload's parts to see their numbers and ETags",
	[ERR_PART_ORDER] = "name each part once, in ascending order",
	[ERR_PART_TOO_SMALL] = "only the last part may be under the minimum size",
	[ERR_UNAUTHORIZED] = "`objctl token BUCKET` on the server prints the bucket's credentials",
	[ERR_READ_ONLY] = "run as the owner of the data directory, on a writable filesystem",
	[ERR_QUOTA] = "delete some objects, or raise the bucket's quota",
	[ERR_BUSY] = "try again shortly",
	[ERR_SAFE_MODE] = "`objctl safe-mode off` on the server allows writes again",
	[ERR_NO_USER] = "`objctl user list` on the server shows the users",
	[ERR_USER_EXISTS] = "choose another name; `objctl user rotate NAME` gives a user new keys",
	[ERR_NO_POLICY] = "`objctl policy set BUCKET FILE` gives it one",
	[ERR_ACLS_DISABLED] = "grant access by a policy, or change the bucket's ownership",
	[ERR_LOCKED] = "wait for the retention to end, or have the legal hold lifted",
	[ERR_NO_VERSION] = "list the key's versions to see their ids and names",
	[ERR_CURSOR_EXPIRED] =
		"catch up from a listing of the bucket, then read the events after that last number",
};

/* Text that was cut must not end inside a character, or it could not go into JSON or XML. */
static size_t whole_characters(const char *text, size_t length)
{
	size_t start = length;
	uint32_t code_point;

	while (start > 0 && length - start < 3 && (text[start - 1] & 0xc0) == 0x80)
		start--;
	if (start == 0 || (text[start - 1] & 0xc0) != 0xc0)
		return length;
	start--;
	return utf8_next(text + start, length - start, &code_point) ? length : start;
}

/*
 * Sets the message to the formatted text, then ": " and `cause` unless it is empty.
 * The cause is the last to be cut. Arguments may point into the old message.
 */
PRINTF_LIKE(3, 0)
static void compose(struct error *err, const char *cause, const char *format, va_list arguments)
{
	char text[sizeof(err->message)];
	size_t kept = whole_characters(cause, strnlen(cause, sizeof(text) - 128));
	size_t room = sizeof(text) - (kept ? kept + 2 : 0);
	int wanted = vsnprintf(text, room, format, arguments);
	size_t length = wanted < 0 ? 0 : (size_t)wanted;

	if (length >= room)
		length = whole_characters(text, room - 1);
	if (kept) {
		text[length++] = ':';
		text[length++] = ' ';
		memcpy(text + length, cause, kept);
		length += kept;
	}
	memcpy(err->message, text, length);
	err->message[length] = '\0';
}

static int classify(struct error *err, enum error_code code, int errnum)
{
	err->code = code;
	err->errnum = errnum;
	err->size = 0;
	err->hint = (size_t)code < COUNT_OF(usual_hints) ? usual_hints[code] : NULL;
	err->reason = NULL;
	err->path[0] = '\0';
	return -1;
}

int error_set(struct error *err, enum error_code code, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	compose(err, "", format, arguments);
	va_end(arguments);
	return classify(err, code, 0);
}

int error_errno(struct error *err, const char *format, ...)
{
	int errnum = errno;
	char cause[128];
	va_list arguments;

	va_start(arguments, format);
	compose(err, strerror_r(errnum, cause, sizeof(cause)), format, arguments);
	va_end(arguments);
	errno = errnum;
	classify(err, errnum == ENOSPC || errnum == EDQUOT ? ERR_NO_SPACE : ERR_IO, errnum);
	if (errnum == EBADFD)
		err->hint = "if this lasts, mount the cluster filesystem again on this host";
	return -1;
}

int error_no_memory(struct error *err)
{
	text_copy(err->message, sizeof(err->message), "out of memory");
	return classify(err, ERR_NO_MEMORY, ENOMEM);
}

int error_prefix(struct error *err, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	compose(err, err->message, format, arguments);
	va_end(arguments);
	return -1;
}

int error_hint(struct error *err, const char *hint)
{
	err->hint = hint;
	return -1;
}

int error_path(struct error *err, const char *path)
{
	if (!text_copy(err->path, sizeof(err->path), path))
		err->path[whole_characters(err->path, sizeof(err->path) - 1)] = '\0';
	return -1;
}
