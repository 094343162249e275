#include "support/unit.h"

#include <objctl/settings.h>
#include <objctl/text.h>
#include <string.h>

static struct settings loaded;

/* From the config file, or else as systemd passes a line of an environment file. */
static int load(bool from_file, const char *name, const char *value)
{
	SCOPED(buffer) line = {0};

	buffer_printf(&line, "%s=%s", name, value);
	unit_context("%s from the %s", line.data, from_file ? "file" : "environment");
	unit_write_file("data/.objctl/config", line.data, from_file ? line.length : 0);
	settings_release(&loaded);
	return settings_load(
		&loaded, NULL,
		(char *[]){from_file ? "A=1" : line.data, "OBJECTS_DATA_DIR=data", NULL}, ERR);
}

TEST(no_setting_takes_a_placeholder_for_its_value)
{
	static const char *const values[] = {
		"${NAME}",     "${name:-x}", "a${NAME}b",   "$NAME",
		"$root_token", "/a/$NAME/b", "key-$S3_KEY", "$(cat /run/secret)",
		"$(<file)",    "`hostname`", "{{token}}",   "a=Bearer $TOKEN",
	};
	const struct setting_doc *setting;

	for (size_t at = 0; (setting = setting_doc_at(at)); at++) {
		for (size_t i = 0; i < 2 * COUNT_OF(values); i++) {
			CHECK_FAILS(load(i % 2, setting->name, values[i / 2]), ERR_USAGE);
			CHECK_CONTAINS(ERR->message, setting->name);
			CHECK(!strstr(ERR->message, values[i / 2]) || (at == 0 && i % 2));
			if (at > 0 || i % 2 == 0)
				CHECK_CONTAINS(ERR->message, "which objctl does not expand");
		}
	}
	CHECK_FAILS(load(true, "OBJECTS_ROOT_TOKEN", "\"${NAME}\""), ERR_USAGE);
	CHECK_FAILS(load(true, "OBJECTS_INDEX_DIR", "/var/index$N"), ERR_USAGE);
}

TEST(a_secret_may_have_the_same_characters_by_chance)
{
	static const char *const tokens[] = {
		"pa$$word",
		"abc$DEF",
		"$ecret123",
		"$Xk3dQ",
		"$2b$10$N9qo8uLO",
		"$argon2id$v=19$m",
		"end$",
		"a$(b",
		"x$(y)z",
		"a`b`c",
		"${",
		"q${7}",
		"$",
	};

	for (size_t i = 0; i < 2 * COUNT_OF(tokens); i++) {
		CHECK_OK(load(i % 2, "OBJECTS_ROOT_TOKEN", tokens[i / 2]));
		CHECK_TEXT(loaded.store.root_token, tokens[i / 2]);
	}
}

TEST(single_quotes_and_a_path_that_exists_mean_the_very_characters)
{
	CHECK_OK(load(true, "OBJECTS_ROOT_TOKEN", "'${NAME}'"));
	CHECK_TEXT(loaded.store.root_token, "${NAME}");
	CHECK_FAILS(load(true, "OBJECTS_ROOT_TOKEN", "'${NAME}'\nOBJECTS_ROOT_TOKEN=${NAME}"),
		    ERR_USAGE);
	unit_write_file("data/$INDEX/file", "", 0);
	CHECK_OK(load(true, "OBJECTS_INDEX_DIR", "$INDEX"));
	CHECK(text_ends_with(loaded.store.index_dir, "/data/$INDEX"));
}

TEST(the_root_token_file_takes_no_placeholder)
{
	OWNED(store) store = NULL;
	char token[ROOT_TOKEN_SIZE];

	unit_write_file("data/.objctl/root-token", "${NAME}\n", 8);
	CHECK_OK(store_new(&store, &(struct store_options){.data_dir = "data"}, ERR));
	CHECK_FAILS(store_root_token(store, token, ERR), ERR_USAGE);
	CHECK_CONTAINS(ERR->message, "does not expand");
}
