#include <objctl/courier.h>

#include <objctl/text.h>

#include <curl/curl.h>
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

#define LIBRARY "libcurl.so.4"

/* clang-format off */
#define FUNCTIONS(each) \
	each(easy_init) each(easy_setopt) each(easy_perform) each(easy_getinfo) each(easy_cleanup) \
	each(easy_strerror) each(slist_append) each(slist_free_all) each(url) each(url_set) \
	each(url_get) each(url_cleanup) each(free)
/* clang-format on */
#define DECLARE(name) __typeof__ (&curl_##name)(name);
#define LOCATE(name) {"curl_" #name, offsetof(struct libcurl, name)},

struct libcurl {
	FUNCTIONS(DECLARE)
};

struct courier {
	struct libcurl curl;
	CURL *handle;
	char host[256];
	char trouble[CURL_ERROR_SIZE];
};

/* The library is never unloaded: what it loads in turn leaves handlers to run at exit. */
static int load(struct libcurl *curl, struct error *err)
{
	static const struct {
		const char *name;
		size_t offset;
	} functions[] = {FUNCTIONS(LOCATE)};
	void *library = dlopen(LIBRARY, RTLD_LAZY | RTLD_LOCAL);

	for (size_t i = 0; i < COUNT_OF(functions); i++) {
		void *function = library ? dlsym(library, functions[i].name) : NULL;

		if (!function) {
			error_set(err, ERR_IO, "cannot load libcurl: %s", dlerror());
			error_hint(err, "install it; Debian's package is libcurl4");
			return -1;
		}
		memcpy((char *)curl + functions[i].offset, &function, sizeof(function));
	}
	return 0;
}

/* The rest of a URL may hold a password or a token. */
static int find_host(struct courier *courier, const char *url, struct error *err)
{
	const struct libcurl *curl = &courier->curl;
	CURLU *parsed = curl->url();
	char *host = NULL;
	bool valid = (text_starts_with(url, "http://") || text_starts_with(url, "https://")) &&
		     parsed && curl->url_set(parsed, CURLUPART_URL, url, 0) == CURLUE_OK &&
		     curl->url_get(parsed, CURLUPART_HOST, &host, 0) == CURLUE_OK;

	text_copy(courier->host, sizeof(courier->host), valid ? host : "");
	curl->free(host);
	curl->url_cleanup(parsed);
	return valid ? 0
		     : error_set(err, ERR_INVALID,
				 "the URL is not of the form http[s]://HOST[:PORT][/PATH]");
}

static size_t discard(const char *bytes, size_t size, size_t count, void *context)
{
	(void)bytes;
	(void)context;
	return size * count;
}

static bool configure(struct courier *courier, const char *url, unsigned timeout_seconds)
{
	__typeof__(courier->curl.easy_setopt) set = courier->curl.easy_setopt;
	CURL *handle = courier->handle;

	return set(handle, CURLOPT_URL, url) == CURLE_OK &&
	       set(handle, CURLOPT_USERAGENT, "objctl/" OBJCTL_VERSION) == CURLE_OK &&
	       set(handle, CURLOPT_NOSIGNAL, 1L) == CURLE_OK &&
	       set(handle, CURLOPT_TIMEOUT, (long)timeout_seconds) == CURLE_OK &&
	       set(handle, CURLOPT_WRITEFUNCTION, discard) == CURLE_OK &&
	       set(handle, CURLOPT_ERRORBUFFER, courier->trouble) == CURLE_OK;
}

int courier_new(struct courier **out, const char *url, unsigned timeout_seconds, struct error *err)
{
	OWNED(courier) courier = calloc(1, sizeof(*courier));

	if (!courier)
		return error_no_memory(err);
	if (load(&courier->curl, err) < 0 || find_host(courier, url, err) < 0)
		return -1;
	courier->handle = courier->curl.easy_init();
	if (!courier->handle || !configure(courier, url, timeout_seconds))
		return error_set(err, ERR_IO, "cannot set libcurl up");
	*out = TAKE(courier);
	return 0;
}

void courier_free(struct courier *courier)
{
	if (courier && courier->handle)
		courier->curl.easy_cleanup(courier->handle);
	free(courier);
}

static bool add_line(const struct libcurl *curl, struct curl_slist **list, const char *line)
{
	struct curl_slist *longer = curl->slist_append(*list, line);

	*list = longer ? longer : *list;
	return longer != NULL;
}

static bool list_headers(const struct libcurl *curl, const struct pairs *headers,
			 struct curl_slist **list)
{
	bool whole = add_line(curl, list, "Content-Type: application/json") &&
		     add_line(curl, list, "Expect:");

	for (size_t i = 0; whole && i < headers->count; i++) {
		SCOPED(buffer) line = {0};

		buffer_printf(&line, "%s: %s", headers->items[i].name, headers->items[i].value);
		whole = !line.failed && add_line(curl, list, line.data);
	}
	return whole;
}

int courier_post(struct courier *courier, const struct pairs *headers, const char *body,
		 size_t size, struct error *err)
{
	const struct libcurl *curl = &courier->curl;
	struct curl_slist *list = NULL;
	CURLcode result = CURLE_OUT_OF_MEMORY;
	long status = 0;

	courier->trouble[0] = '\0';
	if (list_headers(curl, headers, &list)) {
		curl->easy_setopt(courier->handle, CURLOPT_HTTPHEADER, list);
		curl->easy_setopt(courier->handle, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)size);
		curl->easy_setopt(courier->handle, CURLOPT_POSTFIELDS, body);
		result = curl->easy_perform(courier->handle);
		curl->easy_getinfo(courier->handle, CURLINFO_RESPONSE_CODE, &status);
	}
	curl->slist_free_all(list);
	if (result != CURLE_OK)
		return error_set(err, ERR_IO, "cannot post to %s: %s", courier->host,
				 *courier->trouble ? courier->trouble
						   : curl->easy_strerror(result));
	if (status / 100 != 2)
		return error_set(err, ERR_IO, "%s answered with the status %ld", courier->host,
				 status);
	return 0;
}
