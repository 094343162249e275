#include "access/policy.h"
#include "access/pattern.h"
#include "support/unit.h"

#include <stdio.h>
#include <string.h>

#define TEXT_SIZE 1024
#define ANYTHING "'Principal':'*','Action':'*','Resource':'*'"

/* One statement, written with single quotes. */
static int parse(struct policy **out, const char *statement)
{
	char text[TEXT_SIZE];

	(void)snprintf(text, sizeof(text), "{'Version':'2012-10-17','Statement':[{%s}]}",
		       statement);
	for (char *quote = text; (quote = strchr(quote, '\''));)
		*quote = '"';
	return policy_new(out, text, strlen(text), "box", ERR);
}

static enum ruling rule(const char *statement, const struct facts *facts)
{
	OWNED(policy) policy = NULL;

	CHECK_OK(parse(&policy, statement));
	return policy_rule(policy, facts);
}

static const char *allowing_if(char out[TEXT_SIZE], const char *condition)
{
	(void)snprintf(out, TEXT_SIZE, "'Effect':'Allow'," ANYTHING ",'Condition':{%s}", condition);
	return out;
}

TEST(wildcards_match_whole_characters)
{
	CHECK(pattern_matches("a*b*c", "a/b/bc", PATTERN_EXACT));
	CHECK(pattern_matches("caf?", "café", PATTERN_EXACT));
	CHECK(!pattern_matches("caf??", "café", PATTERN_EXACT));
	CHECK(!pattern_matches("a*b", "aba", PATTERN_EXACT));
	CHECK(!pattern_matches("A*", "ab", PATTERN_EXACT));
	CHECK(pattern_matches("A*", "ab", PATTERN_FOLD));
	CHECK(!pattern_matches("\xff*", "a", PATTERN_EXACT));
	CHECK(pattern_matches("\xff*", "*", PATTERN_EXACT));
}

static const struct {
	const char *condition;
	bool holds;
} cases[] = {
	{"'IpAddress':{'aws:SourceIp':['::1','192.0.2.0/25']}", true},
	{"'IpAddress':{'aws:SourceIp':'192.0.2.128/25'}", false},
	{"'NotIpAddress':{'aws:SourceIp':['::1','192.0.2.7']}", false},
	{"'Bool':{'aws:SecureTransport':false}", true},
	{"'Bool':{'aws:securetransport':'true'}", false},
	{"'DateGreaterThan':{'aws:CurrentTime':'2001-01-01'}", true},
	{"'DateLessThan':{'aws:CurrentTime':'2001-01-01T00:00:00Z'}", false},
	{"'NumericLessThan':{'aws:EpochTime':1000}", false},
	{"'StringEquals':{'aws:username':'alice','s3:RequestObjectTag/a':'1'}", true},
	{"'StringEquals':{'aws:username':'alice','s3:RequestObjectTag/A':'1'}", false},
	{"'StringEqualsIgnoreCase':{'aws:username':'ALICE'}", true},
	{"'StringEquals':{'aws:Referer':'x'}", false},
	{"'StringEqualsIfExists':{'aws:Referer':'x'}", true},
	{"'StringNotLike':{'aws:Referer':'*'}", true},
	{"'Null':{'aws:Referer':true}", true},
	{"'Null':{'s3:RequestObjectTag/a':'true'}", false},
	{"'ForAllValues:StringEquals':{'s3:RequestObjectTagKeys':['a','b','c']}", true},
	{"'ForAllValues:StringEquals':{'s3:RequestObjectTagKeys':'a'}", false},
	{"'ForAnyValue:StringEquals':{'s3:RequestObjectTagKeys':'b'}", true},
	{"'ForAnyValue:StringNotEquals':{'s3:RequestObjectTagKeys':['a','b']}", false},
	{"'StringEquals':{'s3:RequestObjectTag/b':'${aws:username}'}", true},
	{"'StringEquals':{'s3:x-amz-acl':'public-read'}", true},
};

TEST(conditions_hold_as_at_amazon)
{
	struct pair tags[] = {{"a", "1"}, {"b", "alice"}};
	struct meta written = {.access = ACCESS_PUBLIC, .tags = {tags, COUNT_OF(tags)}};
	struct access_context context = {.address = "192.0.2.7"};
	struct access_request request = {ACTION_PUT_OBJECT, "box", .key = "key",
					 .written = &written, .context = &context};
	struct facts facts = {.request = &request, .name = "alice"};
	char text[TEXT_SIZE];

	for (size_t i = 0; i < COUNT_OF(cases); i++)
		if ((rule(allowing_if(text, cases[i].condition), &facts) == RULING_ALLOW) !=
		    cases[i].holds)
			unit_fail(cases[i].condition, "is decided wrongly");
}

TEST(a_variable_is_never_a_wildcard_and_never_a_namesakes)
{
	const char *home = "'Effect':'Allow','Principal':'*','Action':'s3:GetObject',"
			   "'Resource':'arn:aws:s3:::box/${aws:username}/*'";
	struct access_request request = {ACTION_GET_OBJECT, "box", .key = "alice/file"};

	CHECK_NUMBER(rule(home, &(struct facts){&request, .name = "alice"}), RULING_ALLOW);
	CHECK_NUMBER(rule(home, &(struct facts){&request, .name = "*"}), RULING_NONE);
	CHECK_NUMBER(rule(home, &(struct facts){&request, .name = NULL}), RULING_NONE);
	CHECK_NUMBER(rule(home, &(struct facts){&request, .name = "alice", .is_namesake = true}),
		     RULING_NONE);
	request.version.id = "null";
	CHECK_NUMBER(rule(home, &(struct facts){&request, .name = "alice"}), RULING_NONE);
}

TEST(the_negated_elements_take_all_the_rest)
{
	const char *denial = "'Effect':'Deny','NotPrincipal':{'AWS':'arn:aws:iam::1:user/alice'},"
			     "'NotAction':'s3:Get*','NotResource':'arn:aws:s3:::box/tmp/*'";
	struct access_request request = {ACTION_PUT_OBJECT, "box", .key = "key"};
	struct facts facts = {&request, .name = "bob"};

	CHECK_NUMBER(rule(denial, &facts), RULING_DENY);
	CHECK_NUMBER(rule(denial, &(struct facts){&request, .name = "alice"}), RULING_NONE);
	request.key = "tmp/key";
	CHECK_NUMBER(rule(denial, &facts), RULING_NONE);
	request = (struct access_request){ACTION_GET_OBJECT, "box", .key = "key"};
	CHECK_NUMBER(rule(denial, &facts), RULING_NONE);
}

TEST(a_denial_of_one_key_denies_what_touches_every_key)
{
	const char *denial =
		"'Effect':'Deny','Principal':'*','Action':'s3:GetObject','Resource':'arn:aws:s3:::box/secret'";
	struct access_request request = {ACTION_EXPORT, .bucket = "box"};
	struct facts facts = {.request = &request};

	CHECK_NUMBER(rule(denial, &facts), RULING_DENY);
	CHECK_NUMBER(rule("'Effect':'Allow'," ANYTHING, &facts), RULING_NONE);
	request.action = ACTION_GET_OBJECT;
	CHECK_NUMBER(rule(denial, &facts), RULING_DENY);
	request.action = ACTION_IMPORT;
	CHECK_NUMBER(rule(denial, &facts), RULING_NONE);
}

static bool is_public_if(const char *condition)
{
	OWNED(policy) policy = NULL;
	char text[TEXT_SIZE];

	CHECK_OK(parse(&policy, allowing_if(text, condition)));
	return policy->is_public;
}

TEST(only_a_fixed_address_or_user_keeps_a_policy_from_being_public)
{
	CHECK(!is_public_if("'IpAddress':{'aws:SourceIp':'10.0.0.0/8'}"));
	CHECK(!is_public_if("'StringEquals':{'aws:username':'alice'}"));
	CHECK(is_public_if("'IpAddress':{'aws:SourceIp':['10.0.0.0/8','0.0.0.0/1']}"));
	CHECK(is_public_if("'IpAddress':{'aws:SourceIp':'::/64'}"));
	CHECK(is_public_if("'NotIpAddress':{'aws:SourceIp':'10.0.0.0/8'}"));
	CHECK(is_public_if("'StringEqualsIfExists':{'aws:username':'alice'}"));
	CHECK(is_public_if("'StringEquals':{'aws:Referer':'x'}"));
}

#define ALLOW_IF(condition) "'Effect':'Allow'," ANYTHING ",'Condition':{" condition "}"

static const char *const refusals[][2] = {
	{ALLOW_IF("'StringEquals':{'aws:SourceVpc':'x'}"),
	 "key \"aws:SourceVpc\" is not supported"},
	{ALLOW_IF("'BinaryEquals':{'aws:Referer':'x'}"), "operator \"BinaryEquals\""},
	{ALLOW_IF("'NullIfExists':{'aws:Referer':true}"), "operator \"NullIfExists\""},
	{ALLOW_IF("'IpAddress':{'aws:SourceIp':'10.0.0.0/33'}"), "cannot take the value"},
	{ALLOW_IF("'IpAddress':{'aws:Referer':'10.0.0.0/8'}"), "cannot be used on"},
	{ALLOW_IF("'StringEquals':{'aws:Referer':[]}"), "has no value"},
	{ALLOW_IF("'StringEquals':{'aws:Referer':'${aws:nothing}'}"), "cannot take the value"},
	{ALLOW_IF("'StringEquals':'x'"), "must be an object of keys"},
	{"'Effect':'allow'," ANYTHING, "Effect must be"},
	{"'Effect':'Deny','Conditions':{}," ANYTHING, "\"Conditions\" is not supported"},
	{"'Effect':'Deny','NotAction':'*'," ANYTHING, "one of Action and NotAction"},
	{"'Effect':'Deny','Effect':'Allow'," ANYTHING, "duplicate"},
	{"'Effect':'Deny','Principal':'*','Action':'s3:Delete','Resource':'*'", "is not an action"},
	{"'Effect':'Deny','Principal':'*','Action':'*','Resource':'arn:aws:s3:::bax/*'",
	 "not of the bucket"},
	{"'Effect':'Deny','Principal':{'Service':'x'},'Action':'*','Resource':'*'", "\"Service\""},
	{"'Effect':'Deny','Principal':{'AWS':'arn:aws:iam::1:role/x'},'Action':'*','Resource':'*'",
	 "is not a principal"},
	{"'Effect':'Allow','NotPrincipal':'*','Action':'*','Resource':'*'", "with Deny only"},
};

TEST(what_would_not_be_honoured_is_refused)
{
	for (size_t i = 0; i < COUNT_OF(refusals); i++) {
		OWNED(policy) policy = NULL;

		CHECK_FAILS(parse(&policy, refusals[i][0]), ERR_INVALID);
		CHECK_CONTAINS(ERR->message, refusals[i][1]);
	}
}
