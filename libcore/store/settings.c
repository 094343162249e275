#include <objctl/digest.h>
#include <objctl/settings.h>

#include "base/ascii.h"
#include "base/sys.h"
#include "store/placeholder.h"
#include "store/setting_value.h"

#include <errno.h>
#include <limits.h>
#include <objctl/config.h>
#include <objctl/service.h>
#include <string.h>
#include <unistd.h>

#define NAME_PREFIX "OBJECTS_"
#define DATA_DIR NAME_PREFIX "DATA_DIR"
#define INDEX_DIR NAME_PREFIX "INDEX_DIR"
#define CONFIG_FILE ".objctl/config"
#define TYPO_DISTANCE 2

struct setting {
	struct setting_doc doc;
	setting_parser *parse; /* NULL for a path */
	bool has_default;      /* `doc.fallback` is a value, not a description */
};

static const struct setting table[] = {
	{{DATA_DIR, "$XDG_DATA_HOME/objctl", "the store's directory, made by the first write"},
	 NULL,
	 false},
	{{INDEX_DIR, "inside each bucket",
	  "where the listing indexes are kept; for a shared store, by default in $XDG_CACHE_HOME/objctl"},
	 NULL,
	 false},
	{{"OBJECTS_SHARED", "0", "1 when several hosts use the store on a cluster filesystem"},
	 setting_parse_boolean,
	 true},
	{{"SHARED_LOG_SECS", "7200",
	  "how long a shared store keeps its log for the indexes of other hosts"},
	 setting_parse_seconds,
	 true},
	{{"OBJECTS_ROOT_TOKEN", "generated once and kept in the store",
	  "the secret that every credential is derived from"},
	 setting_parse_token,
	 false},
	{{"ADDRESS", "127.0.0.1:9000", "the HOST:PORT that the server listens on"},
	 setting_parse_address,
	 true},
	{{"OBJECTS_URL", "the server's address", "the base of printed and presigned URLs"},
	 setting_parse_url,
	 false},
	{{"OBJECTS_DOMAIN", "none", "the domain under which BUCKET.DOMAIN names a bucket"},
	 setting_parse_domain,
	 false},
	{{"OBJECTS_TLS_CERT", "none",
	  "a PEM certificate chain; with the key, the server speaks HTTPS"},
	 NULL,
	 false},
	{{"OBJECTS_TLS_KEY", "none", "the PEM private key of that certificate"}, NULL, false},
	{{"SYNC_LINGER_MS", "0", "how long a commit waits for others to share its flush"},
	 setting_parse_linger,
	 true},
	{{"GC_TEMP_TTL_SECS", "3600", "the age at which gc removes an abandoned staging file"},
	 setting_parse_seconds,
	 true},
	{{"GC_MULTIPART_TTL_SECS", "86400",
	  "how long a multipart upload may idle before gc removes it"},
	 setting_parse_seconds,
	 true},
	{{"GC_LIFECYCLE_DAY_SECS", "86400",
	  "how long gc takes a day of a lifecycle rule to be; shorten it only to try rules out"},
	 setting_parse_seconds,
	 true},
	{{"GC_INTERVAL_SECS", "3600", "the time between the server's own runs of gc; 0 is never"},
	 setting_parse_seconds,
	 true},
	{{"RECONCILE_INTERVAL_SECS", "3600",
	  "the time between the server's own runs of reconcile; 0 is only when it starts"},
	 setting_parse_seconds,
	 true},
	{{"DRAIN_TIMEOUT_SECS", "30",
	  "how long a stopping server waits for requests; 0 is for ever"},
	 setting_parse_seconds,
	 true},
	{{"MAX_REQUESTS", "2048", "how many requests the server works on at once; more get 503"},
	 setting_parse_requests,
	 true},
	{{"LOG_LEVEL", "info", "how much the server logs: error, warn, info or debug"},
	 setting_parse_log_level,
	 true},
	{{"LOG_FORMAT", "text on a terminal, else json",
	  "the form of the server's log: text or json"},
	 setting_parse_log_format,
	 false},
	{{"ACCESS_LOG", "stderr", "where the line for each request goes: stderr, off or a file"},
	 setting_parse_log_target,
	 true},
	{{"OTLP_ENABLED", "false", "whether the server sends traces"}, setting_parse_boolean, true},
	{{"OTLP_ENDPOINT", "http://localhost:4318", "the OTLP/HTTP collector that gets them"},
	 setting_parse_url,
	 true},
	{{"OTLP_HEADERS", "none", "headers for that collector, as NAME=VALUE,NAME=VALUE"},
	 setting_parse_headers,
	 false},
	{{"OTLP_SAMPLE_RATE", "0.1", "the share of requests without a traceparent that is traced"},
	 setting_parse_share,
	 true},
	{{"OBJECTS_WEBHOOK_SECRET", "derived from the root token, for each bucket",
	  "the secret that webhooks are signed with"},
	 setting_parse_token,
	 false},
};

/* Where values come from, strongest first. */
struct sources {
	const struct pairs *flags;
	char *const *environment;
	struct pairs file;
	struct pairs literals; /* of the file: the values in single quotes */
	struct buffer file_path;
};

struct found {
	const char *text;
	const char *origin; /* for messages */
	const char *base;   /* what a relative path starts from; NULL for the working directory */
	bool is_literal;    /* so nobody expects a part of it to be replaced */
};

const struct setting_doc *setting_doc_at(size_t position)
{
	return position < COUNT_OF(table) ? &table[position].doc : NULL;
}

static const char *environment_get(char *const *environment, const char *name)
{
	const char *value = environment_value(environment, name);

	return *value ? value : NULL;
}

static struct found find(const struct sources *sources, const struct setting *setting,
			 const char *data_dir)
{
	const char *name = setting->doc.name;
	const char *flag = sources->flags ? pairs_get(sources->flags, name) : NULL;
	const char *variable = environment_get(sources->environment, name);
	const char *line = pairs_get(&sources->file, name);
	/* The supervisor has checked the same values, and passes a flag on as a variable. */
	bool is_supervised = environment_get(sources->environment, SERVICE_SUPERVISED) != NULL;

	if (flag)
		return (struct found){flag, "the command line", NULL, true};
	if (variable)
		return (struct found){variable, "the environment", NULL, is_supervised};
	if (line && *line)
		return (struct found){line, buffer_text(&sources->file_path), data_dir,
				      *pairs_get(&sources->literals, name) != '\0'};
	return (struct found){setting->has_default ? setting->doc.fallback : NULL, "default", NULL,
			      true};
}

/* Drops empty and "." components. ".." stays: what it means depends on symlinks. */
static void add_components(struct buffer *out, const char *path)
{
	while (*(path += strspn(path, "/"))) {
		size_t length = strcspn(path, "/");

		if (length > 1 || *path != '.') {
			buffer_add_char(out, '/');
			buffer_add(out, path, length);
		}
		path += length;
	}
}

static int absolute_path(const struct sources *sources, const struct found *found,
			 struct buffer *out, struct error *err)
{
	const char *home = environment_get(sources->environment, "HOME");
	const char *path = found->text;
	const char *base = found->base;
	char working_dir[PATH_MAX];

	/* Only a shell expands "~", and not in a file or after "--flag=". */
	if (home && *home == '/' && path[0] == '~' && (path[1] == '/' || !path[1])) {
		base = home;
		path++;
	} else if (*path == '/') {
		base = "";
	} else if (!base && !(base = getcwd(working_dir, sizeof(working_dir)))) {
		return error_errno(err, "cannot find the working directory");
	}
	add_components(out, base);
	add_components(out, path);
	if (out->length == 0)
		buffer_add_char(out, '/');
	return buffer_check(out, err);
}

static bool is_secret(const struct setting *setting)
{
	return setting->parse == setting_parse_token || setting->parse == setting_parse_headers;
}

/*
 * A variable may come from a file that no shell read, such as systemd's or a crontab. But it may
 * also be what a shell made, so it gets the same benefit of the doubt as a secret.
 */
static int check_placeholders(const struct setting *setting, const struct found *found,
			      const char *value, struct error *err)
{
	bool is_in_file = found->base != NULL;

	if (found->is_literal || !placeholder_in(found->text, is_secret(setting) || !is_in_file) ||
	    (!is_secret(setting) && *value == '/' && access(value, F_OK) == 0))
		return 0;
	error_set(err, ERR_USAGE,
		  "%s, from %s, has a variable or a command in it, which objctl does not expand",
		  setting->doc.name, found->origin);
	return error_hint(err,
			  "give the value itself; if those very characters are meant, put them "
			  "in single quotes in the store's config file");
}

static int refuse(const struct setting *setting, const struct found *found, const char *expected,
		  struct error *err)
{
	if (is_secret(setting) || !*found->text)
		return error_set(err, ERR_USAGE, "%s, from %s, must be %s", setting->doc.name,
				 found->origin, expected);
	return error_set(err, ERR_USAGE, "%s, from %s, must be %s, not '%s'", setting->doc.name,
			 found->origin, expected, found->text);
}

static int take(struct pairs *values, const struct sources *sources, const struct setting *setting,
		const struct found *found, struct error *err)
{
	SCOPED(buffer) value = {0};
	const char *expected = NULL;

	/* An empty flag is most likely a script's unset variable, and not a wish for the default.
	 */
	if (!*found->text)
		expected = "given a value";
	else if (setting->parse)
		expected = setting->parse(found->text, &value);
	else if (absolute_path(sources, found, &value, err) < 0)
		return -1;
	if (buffer_check(&value, err) < 0 ||
	    check_placeholders(setting, found, buffer_text(&value), err) < 0)
		return -1;
	if (expected)
		return refuse(setting, found, expected, err);
	return pairs_set(values, setting->doc.name, value.data, err);
}

static int take_data_dir(struct pairs *values, const struct sources *sources, struct error *err)
{
	const char *data_home = environment_get(sources->environment, "XDG_DATA_HOME");
	const char *home = environment_get(sources->environment, "HOME");
	struct found found = find(sources, &table[0], NULL);

	if (!found.text && data_home && *data_home == '/')
		found = (struct found){"objctl", "default", data_home, true};
	if (!found.text && home && *home == '/')
		found = (struct found){".local/share/objctl", "default", home, true};
	if (!found.text) {
		error_set(err, ERR_USAGE, "there is no data directory, and no HOME to put one in");
		return error_hint(err, "set " DATA_DIR);
	}
	return take(values, sources, &table[0], &found, err);
}

/* Whether that many changed, added or dropped characters turn `a` into `b`, case aside. */
static bool within_edits(const char *a, const char *b, int edits)
{
	while (*a && ascii_lower(*a) == ascii_lower(*b)) {
		a++;
		b++;
	}
	if (!*a && !*b)
		return true;
	return edits > 0 && ((*a && within_edits(a + 1, b, edits - 1)) ||
			     (*b && within_edits(a, b + 1, edits - 1)) ||
			     (*a && *b && within_edits(a + 1, b + 1, edits - 1)));
}

static const char *without_prefix(const char *name)
{
	static const char *const prefixes[] = {NAME_PREFIX, "OBJCTL_"};

	for (size_t i = 0; i < COUNT_OF(prefixes); i++)
		if (text_starts_with(name, prefixes[i]))
			return name + strlen(prefixes[i]);
	return name;
}

/*
 * The setting that an unknown name was surely meant for, or NULL. Any other unknown name is
 * passed over, so that releases with more settings and with fewer can share one file.
 */
static const char *misspelled_setting(const char *name)
{
	const char *meant = NULL;

	for (size_t i = 0; i < COUNT_OF(table); i++) {
		const char *known = table[i].doc.name;
		const char *unit = strrchr(known, '_');
		size_t stem = unit ? (size_t)(unit - known) : 0;

		if (strcmp(name, known) == 0)
			return NULL;
		if (within_edits(name, known, TYPO_DISTANCE) ||
		    ascii_same(without_prefix(name), without_prefix(known)) ||
		    (unit && table[i].has_default && strlen(name) == stem &&
		     !strncmp(name, known, stem)))
			meant = known;
	}
	return meant;
}

static bool same_file(const char *a, const char *b)
{
	struct stat first;
	struct stat second;

	return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
	       first.st_ino == second.st_ino;
}

static int check_names(const struct pairs *file, const char *data_dir, struct error *err)
{
	const char *elsewhere = pairs_get(file, DATA_DIR);

	for (size_t i = 0; i < file->count; i++) {
		const char *meant = misspelled_setting(file->items[i].name);

		if (meant)
			return error_set(err, ERR_USAGE, "there is no setting %s; did you mean %s?",
					 file->items[i].name, meant);
	}
	if (elsewhere && *elsewhere && !same_file(elsewhere, data_dir)) {
		error_set(err, ERR_USAGE,
			  DATA_DIR " cannot be changed from inside the data directory");
		return error_hint(err, "remove the line, and set it in the environment");
	}
	return 0;
}

static int parse_file(int fd, struct sources *sources, struct error *err)
{
	struct range_reader range;
	struct stat status;

	if (sys_stat(fd, "", &status) < 0)
		return error_errno(err, "cannot read the file");
	if (!S_ISREG(status.st_mode))
		return error_set(err, ERR_USAGE, "not a regular file");
	return config_parse_quoted(
		range_reader_init(&range, fd, "the file", 0, (uint64_t)status.st_size),
		&sources->file, &sources->literals, err);
}

static int read_file(struct sources *sources, const char *data_dir, struct error *err)
{
	add_components(&sources->file_path, data_dir);
	add_components(&sources->file_path, CONFIG_FILE);
	if (buffer_check(&sources->file_path, err) < 0)
		return -1;

	const char *path = sources->file_path.data;
	int fd = sys_open(AT_FDCWD, path, O_RDONLY | O_NONBLOCK, 0);

	if (fd < 0)
		return errno == ENOENT || errno == ENOTDIR
			       ? 0
			       : error_errno(err, "cannot open %s", path);

	int parsed = parse_file(fd, sources, err);

	close(fd);
	if (parsed < 0 || check_names(&sources->file, data_dir, err) < 0)
		return error_prefix(err, "%s", path);
	return 0;
}

static uint64_t number_of(const struct pairs *values, const char *name)
{
	uint64_t number;

	return number_parse(pairs_get(values, name), &number) ? number : 0;
}

/* With no home either, it stays unset, and opening the store says so. */
static int default_index_dir(struct pairs *values, const struct sources *sources, struct error *err)
{
	const char *cache = environment_value(sources->environment, "XDG_CACHE_HOME");
	const char *base = *cache == '/' ? cache : environment_value(sources->environment, "HOME");
	const char *data_dir = pairs_get(values, DATA_DIR);
	char hex[HEX_SIZE(DIGEST_MAX)];
	SCOPED(buffer) path = {0};

	if (!number_of(values, "OBJECTS_SHARED") || pairs_get(values, INDEX_DIR) || *base != '/')
		return 0;
	struct digest digest = digest_of(DIGEST_SHA256, data_dir, strlen(data_dir));

	add_components(&path, base);
	buffer_printf(&path, "%s/objctl/%.16s", base == cache ? "" : "/.cache",
		      digest_hex(hex, &digest));
	return buffer_check(&path, err) < 0 ? -1 : pairs_set(values, INDEX_DIR, path.data, err);
}

static int fill_fields(struct settings *settings, struct error *err)
{
	const struct pairs *values = &settings->values;

	settings->store.data_dir = pairs_get(values, DATA_DIR);
	settings->store.index_dir = pairs_get(values, INDEX_DIR);
	settings->store.shared = number_of(values, "OBJECTS_SHARED");
	settings->store.shared_log_seconds = number_of(values, "SHARED_LOG_SECS");
	settings->store.root_token = pairs_get(values, "OBJECTS_ROOT_TOKEN");
	settings->store.linger_ms = (unsigned)number_of(values, "SYNC_LINGER_MS");
	settings->address = pairs_get(values, "ADDRESS");
	settings->url = pairs_get(values, "OBJECTS_URL");
	settings->domain = pairs_get(values, "OBJECTS_DOMAIN");
	settings->tls_cert = pairs_get(values, "OBJECTS_TLS_CERT");
	settings->tls_key = pairs_get(values, "OBJECTS_TLS_KEY");
	settings->log_level = pairs_get(values, "LOG_LEVEL");
	settings->log_format = pairs_get(values, "LOG_FORMAT");
	settings->temp_ttl_seconds = number_of(values, "GC_TEMP_TTL_SECS");
	settings->multipart_ttl_seconds = number_of(values, "GC_MULTIPART_TTL_SECS");
	settings->lifecycle_day_seconds = number_of(values, "GC_LIFECYCLE_DAY_SECS");
	settings->gc_interval_seconds = number_of(values, "GC_INTERVAL_SECS");
	settings->max_requests = number_of(values, "MAX_REQUESTS");
	settings->reconcile_interval_seconds = number_of(values, "RECONCILE_INTERVAL_SECS");
	settings->drain_timeout_seconds = number_of(values, "DRAIN_TIMEOUT_SECS");
	settings->access_log = pairs_get(values, "ACCESS_LOG");
	settings->otlp_enabled = number_of(values, "OTLP_ENABLED");
	settings->otlp_endpoint = pairs_get(values, "OTLP_ENDPOINT");
	settings->otlp_headers = pairs_get(values, "OTLP_HEADERS");
	settings->otlp_sample_rate = setting_share(pairs_get(values, "OTLP_SAMPLE_RATE"));
	settings->webhook_secret = pairs_get(values, "OBJECTS_WEBHOOK_SECRET");
	if (!settings->tls_cert != !settings->tls_key)
		return error_set(
			err, ERR_USAGE,
			"OBJECTS_TLS_CERT and OBJECTS_TLS_KEY go together, but %s is not set",
			settings->tls_cert ? "OBJECTS_TLS_KEY" : "OBJECTS_TLS_CERT");
	return 0;
}

static void sources_release(struct sources *sources)
{
	pairs_release(&sources->file);
	pairs_release(&sources->literals);
	buffer_release(&sources->file_path);
}

int settings_load(struct settings *settings, const struct pairs *flags, char *const *environment,
		  struct error *err)
{
	SCOPED(sources) sources = {.flags = flags, .environment = environment};

	if (take_data_dir(&settings->values, &sources, err) < 0)
		return -1;

	const char *data_dir = pairs_get(&settings->values, DATA_DIR);

	if (read_file(&sources, data_dir, err) < 0)
		return -1;
	for (size_t i = 1; i < COUNT_OF(table); i++) {
		struct found found = find(&sources, &table[i], data_dir);

		if (found.text && take(&settings->values, &sources, &table[i], &found, err) < 0)
			return -1;
	}
	if (default_index_dir(&settings->values, &sources, err) < 0)
		return -1;
	return fill_fields(settings, err);
}

void settings_release(struct settings *settings)
{
	pairs_release(&settings->values);
	*settings = (struct settings){0};
}
