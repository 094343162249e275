#include "support/unit.h"

#include <limits.h>
#include <objctl/settings.h>
#include <objctl/text.h>
#include <string.h>
#include <unistd.h>

#define ENVIRONMENT(...) ((char *[]){__VA_ARGS__, "OBJECTS_DATA_DIR=data", NULL})

static struct settings loaded;

static int load(const struct pairs *flags, char *const *environment)
{
	settings_release(&loaded);
	return settings_load(&loaded, flags, environment, ERR);
}

static int load_file(const char *text)
{
	unit_write_file("data/.objctl/config", text, strlen(text));
	return load(NULL, ENVIRONMENT("HOME=/home/user"));
}

/* What follows the working directory in a path. */
static const char *below_here(const char *path)
{
	char here[PATH_MAX];

	CHECK(getcwd(here, sizeof(here)) && text_starts_with(path, here));
	return path + strlen(here);
}

TEST(the_defaults_need_only_a_home)
{
	CHECK_OK(load(NULL, (char *[]){"HOME=/nonexistent/", "XDG_DATA_HOME=relative", NULL}));
	CHECK_TEXT(loaded.store.data_dir, "/nonexistent/.local/share/objctl");
	CHECK_TEXT(loaded.address, "127.0.0.1:9000");
	CHECK_TEXT(loaded.log_level, "info");
	CHECK(!loaded.url && !loaded.log_format && !loaded.store.root_token);
	CHECK_NUMBER(loaded.temp_ttl_seconds, 3600);
	CHECK_NUMBER(loaded.multipart_ttl_seconds, 86400);
	CHECK_NUMBER(loaded.gc_interval_seconds, 3600);
	CHECK_NUMBER(loaded.drain_timeout_seconds, 30);
	CHECK_OK(load(NULL, (char *[]){"XDG_DATA_HOME=/nonexistent", "OBJECTS_DATA_DIR=", NULL}));
	CHECK_TEXT(loaded.store.data_dir, "/nonexistent/objctl");
	CHECK_FAILS(load(NULL, (char *[]){NULL}), ERR_USAGE);
}

TEST(a_flag_beats_the_environment_which_beats_the_file)
{
	SCOPED(pairs) flags = {0};

	CHECK_OK(load_file("ADDRESS=file:1\nLOG_LEVEL=error\nLOG_FORMAT=json\n"));
	CHECK_OK(pairs_set(&flags, "ADDRESS", "flag:3", ERR));
	CHECK_OK(load(&flags, ENVIRONMENT("ADDRESS=variable:2", "LOG_LEVEL=debug", "LOG_FORMAT=")));
	CHECK_TEXT(loaded.address, "flag:3");
	CHECK_TEXT(loaded.log_level, "debug");
	CHECK_TEXT(loaded.log_format, "json");
}

TEST(an_empty_flag_does_not_pick_the_default_store)
{
	SCOPED(pairs) flags = {0};

	CHECK_OK(pairs_set(&flags, "OBJECTS_DATA_DIR", "", ERR));
	CHECK_FAILS(load(&flags, ENVIRONMENT("HOME=/nonexistent")), ERR_USAGE);
}

TEST(paths_become_absolute)
{
	CHECK_OK(load_file("OBJECTS_TLS_CERT=./tls//cert.pem\nOBJECTS_TLS_KEY=~/key.pem\n"));
	CHECK_TEXT(below_here(loaded.store.data_dir), "/data");
	CHECK_TEXT(below_here(loaded.tls_cert), "/data/tls/cert.pem");
	CHECK_TEXT(loaded.tls_key, "/home/user/key.pem");
	CHECK_OK(load(NULL, ENVIRONMENT("OBJECTS_INDEX_DIR=index/")));
	CHECK_TEXT(below_here(loaded.store.index_dir), "/index");
}

TEST(values_take_one_canonical_spelling)
{
	static char *const cases[][3] = {
		{"ADDRESS=8080", "ADDRESS", "127.0.0.1:8080"},
		{"ADDRESS=:8080", "ADDRESS", "0.0.0.0:8080"},
		{"ADDRESS=[::1]:80", "ADDRESS", "[::1]:80"},
		{"OBJECTS_URL=https://example.org/s3/", "OBJECTS_URL", "https://example.org/s3"},
		{"OBJECTS_DOMAIN=S3.Example.org.", "OBJECTS_DOMAIN", "s3.example.org"},
		{"LOG_LEVEL=WARNING", "LOG_LEVEL", "warn"},
		{"GC_MULTIPART_TTL_SECS=2d", "GC_MULTIPART_TTL_SECS", "172800"},
		{"SYNC_LINGER_MS=5ms", "SYNC_LINGER_MS", "5"},
		{"SYNC_LINGER_MS=1s", "SYNC_LINGER_MS", "1000"},
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		CHECK_OK(load(NULL, ENVIRONMENT(cases[i][0])));
		CHECK_TEXT(pairs_get(&loaded.values, cases[i][1]), cases[i][2]);
	}
}

TEST(a_bad_value_is_refused_with_its_origin)
{
	static char *const bad[] = {
		"ADDRESS=localhost",
		"ADDRESS=host:65536",
		"ADDRESS=::1:80",
		"ADDRESS=a;b:80",
		"OBJECTS_URL=example.org",
		"OBJECTS_URL=http:///",
		"OBJECTS_URL=http://a/?b",
		"OBJECTS_DOMAIN=example.org:80",
		"OBJECTS_DOMAIN=.",
		"LOG_LEVEL=loud",
		"LOG_FORMAT=xml",
		"GC_INTERVAL_SECS=-1",
		"GC_TEMP_TTL_SECS=99999999999",
		"SYNC_LINGER_MS=1m",
		"SYNC_LINGER_MS=10001",
	};

	for (size_t i = 0; i < COUNT_OF(bad); i++) {
		CHECK_FAILS(load(NULL, ENVIRONMENT(bad[i])), ERR_USAGE);
		CHECK_CONTAINS(ERR->message, ", from the environment, must be ");
	}
	CHECK_FAILS(load_file("LOG_LEVEL=loud"), ERR_USAGE);
	CHECK_CONTAINS(ERR->message,
		       "data/.objctl/config, must be error, warn, info or debug, not 'loud'");
	CHECK_FAILS(load_file("OBJECTS_TLS_CERT=cert.pem"), ERR_USAGE);
	CHECK_CONTAINS(ERR->message, "OBJECTS_TLS_KEY is not set");
}

TEST(a_bad_root_token_is_not_shown)
{
	CHECK_FAILS(load(NULL, ENVIRONMENT("OBJECTS_ROOT_TOKEN=open sesame")), ERR_USAGE);
	CHECK(!strstr(ERR->message, "sesame"));
}

TEST(a_misspelled_name_is_refused_and_a_foreign_one_passed_over)
{
	static const char *const typos[][2] = {
		{"ADRESS=:1", "did you mean ADDRESS?"},
		{"log_level=info", "did you mean LOG_LEVEL?"},
		{"ROOT_TOKEN=x", "did you mean OBJECTS_ROOT_TOKEN?"},
		{"OBJECTS_ADDRESS=:1", "did you mean ADDRESS?"},
		{"GC_TEMP_TTL=1h", "did you mean GC_TEMP_TTL_SECS?"},
		{"OBJECTS_DATA_DIR=/", "cannot be changed from inside"},
	};

	for (size_t i = 0; i < COUNT_OF(typos); i++) {
		CHECK_FAILS(load_file(typos[i][0]), ERR_USAGE);
		CHECK_CONTAINS(ERR->message, typos[i][1]);
	}
	CHECK_OK(load_file(
		"OBJECTS_SHARED=1\nEDITOR_THEME=true\nOTLP_ENDPOINT=http://localhost:4318\n"
		"OTLP_SAMPLE_RATE=0.1\nLOG_FILE=log\nOBJECTS_DATA_DIR=data\n"));
	CHECK_TEXT(pairs_get(&loaded.values, "EDITOR_THEME"), NULL);
}
