#include "support/unit.h"

#include <objctl/access.h>
#include <objctl/clock.h>
#include <string.h>

#define ROOT_TOKEN "correct-horse"
#define BIT(action) (1U << ACTION_##action)

static struct store *new_store(void)
{
	struct store_options options = {.data_dir = "data", .root_token = ROOT_TOKEN};
	struct store *store;

	CHECK_OK(store_new(&store, &options, ERR));
	return store;
}

static enum caller_kind kind_of(struct store *store, const char *token, const char *bucket,
				const char *key)
{
	struct caller caller;

	if (caller_from_token(store, token, bucket, key, &caller, ERR) < 0)
		CHECK_NUMBER(ERR->code, ERR_UNAUTHORIZED);
	return caller.kind;
}

static unsigned allowed(const struct caller *caller, struct access_request request)
{
	unsigned actions = 0;

	for (request.action = 0; request.action <= ACTION_DELETE_OBJECT; request.action++)
		if (access_check(caller, &request, ERR) == 0)
			actions |= 1U << request.action;
	return actions;
}

TEST(a_bucket_token_opens_its_bucket_alone)
{
	OWNED(store) store = new_store();
	char token[TOKEN_SIZE];

	CHECK_OK(token_derive(store, "photos", token, ERR));
	/* printf photos | openssl dgst -sha256 -hmac correct-horse */
	CHECK_TEXT(token, "3724465ffa7b9c86e65b51670012ef9fb76e18a0e4988d7d61b2bcc9cdddc7cc");
	CHECK_NUMBER(kind_of(store, token, "photos", NULL), CALLER_BUCKET);
	CHECK_NUMBER(kind_of(store, token, "videos", NULL), CALLER_NOBODY);
	CHECK_NUMBER(kind_of(store, token, NULL, NULL), CALLER_NOBODY);
	CHECK_NUMBER(kind_of(store, "", "photos", NULL), CALLER_NOBODY);
	CHECK_NUMBER(kind_of(store, ROOT_TOKEN, NULL, NULL), CALLER_ROOT);
	CHECK_FAILS(token_derive(store, "Not a name", token, ERR), ERR_INVALID_BUCKET);
}

TEST(the_names_root_and_default_have_no_bearer_token)
{
	OWNED(store) store = new_store();
	char token[TOKEN_SIZE];
	struct caller caller;

	CHECK_OK(caller_from_access_key(store, "root", token, &caller, ERR));
	CHECK_NUMBER(caller.kind, CALLER_ROOT);
	CHECK_NUMBER(kind_of(store, token, "root", NULL), CALLER_NOBODY);
	CHECK_OK(token_derive(store, "default", token, ERR));
	CHECK_NUMBER(kind_of(store, token, "default", NULL), CALLER_NOBODY);
	CHECK_FAILS(caller_from_access_key(store, "default", token, &caller, ERR),
		    ERR_UNAUTHORIZED);
}

TEST(an_upload_token_is_bound_to_its_bucket_key_and_expiry)
{
	OWNED(store) store = new_store();
	char token[UPLOAD_TOKEN_SIZE];

	CHECK_OK(token_for_upload(store, "photos", "cat", 4000000000, token, ERR));
	CHECK_NUMBER(kind_of(store, token, "photos", "cat"), CALLER_UPLOADER);
	CHECK_NUMBER(kind_of(store, token, "photos", "cats"), CALLER_NOBODY);
	CHECK_NUMBER(kind_of(store, token, "photosc", "at"), CALLER_NOBODY);
	CHECK_NUMBER(kind_of(store, token, "photos", NULL), CALLER_NOBODY);
	CHECK_NUMBER(kind_of(store, strrchr(token, '.') + 1, "photos", "cat"), CALLER_NOBODY);
	*strchr(token, '4') = '5';
	CHECK_NUMBER(kind_of(store, token, "photos", "cat"), CALLER_NOBODY);

	CHECK_OK(token_for_upload(store, "photos", "cat", time_seconds(clock_now()) - 1, token,
				  ERR));
	CHECK_NUMBER(kind_of(store, token, "photos", "cat"), CALLER_NOBODY);
	CHECK_TEXT(ERR->message, "the upload token has expired");
}

TEST(each_caller_may_do_exactly_its_share)
{
	const struct caller nobody = {.kind = CALLER_NOBODY};
	const struct caller uploader = {.kind = CALLER_UPLOADER, .bucket = "photos", .key = "cat"};
	const struct caller holder = {.kind = CALLER_BUCKET, .bucket = "photos"};
	const struct caller root = {.kind = CALLER_ROOT};
	const struct access_request cat = {.bucket = "photos", .key = "cat"};
	const struct access_request dog = {.bucket = "photos", .key = "dog"};
	const struct access_request other = {.bucket = "videos", .key = "cat"};
	const unsigned all = 2 * BIT(DELETE_OBJECT) - 1;

	CHECK_NUMBER(allowed(&root, cat), all);
	CHECK_NUMBER(allowed(&holder, cat), all & ~(BIT(ADMINISTER) | BIT(DELETE_BUCKET)));
	CHECK_NUMBER(allowed(&holder, other), BIT(NONE) | BIT(LIST_BUCKETS));
	CHECK_NUMBER(allowed(&uploader, cat), BIT(NONE) | BIT(PUT_OBJECT));
	CHECK_NUMBER(allowed(&uploader, dog), BIT(NONE));
	CHECK_NUMBER(allowed(&uploader, other), BIT(NONE));
	CHECK_NUMBER(allowed(&nobody, cat), BIT(NONE));
}

TEST(a_refusal_tells_a_missing_credential_from_a_weak_one)
{
	const struct caller holder = {.kind = CALLER_BUCKET, .bucket = "photos"};
	struct access_request request = {.action = ACTION_DELETE_BUCKET, .bucket = "photos"};

	CHECK_FAILS(access_check(&holder, &request, ERR), ERR_FORBIDDEN);
	request.bucket = "videos";
	CHECK_FAILS(access_check(&holder, &request, ERR), ERR_UNAUTHORIZED);
}
