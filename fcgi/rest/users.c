/* /v1/_admin/users and /v1/_admin/root-token */
#include "rest/routes.h"

static void emit_user(struct buffer *out, const struct user *user, bool with_secrets)
{
	char token[USER_TOKEN_SIZE];

	emit_open(out, NULL, '{');
	emit_text(out, "name", user->name);
	if (*user->email)
		emit_text(out, "email", user->email);
	emit_time(out, "created", user->created);
	emit_text(out, "access_key", user->access_key);
	if (with_secrets) {
		emit_text(out, "secret_key", user->secret_key);
		emit_text(out, "token", user_token(token, user));
	}
	emit_close(out, '}');
}

static struct buffer *reply_secret(struct call *call, int status)
{
	response_header(call->response, "Cache-Control", "no-store");
	return reply_json(call, status);
}

static int visit_user(void *out, const struct user *user, struct error *err)
{
	emit_user(out, user, false);
	return buffer_check(out, err);
}

int rest_list_users(struct call *call, struct error *err)
{
	struct buffer *out = reply_json(call, 200);

	emit_open(out, NULL, '{');
	emit_open(out, "users", '[');
	if (user_list(call->server->store, visit_user, out, err) < 0)
		return -1;
	emit_close(out, ']');
	emit_close(out, '}');
	return 0;
}

int rest_add_user(struct call *call, struct error *err)
{
	json_t *body = call_document(call, "name email", err);
	struct user_request request = {0};
	struct user user;

	if (!body || member_required(body, "name", &request.name, err) < 0 ||
	    member_text(body, "email", &request.email, err) < 0 ||
	    query_flag(call, "inherit", &request.inherit, err) < 0 ||
	    user_add(call->server->store, &request, &user, err) < 0)
		return -1;
	emit_user(reply_secret(call, 201), &user, true);
	return 0;
}

static int read_name(const struct call *call, const char **out, struct error *err)
{
	*out = request_query(call->request, "name");
	return *out ? 0 : error_set(err, ERR_INVALID, "this request needs the parameter 'name'");
}

int rest_rotate_user(struct call *call, struct error *err)
{
	const char *name;
	struct user user;

	if (read_name(call, &name, err) < 0 ||
	    user_rotate(call->server->store, name, &user, err) < 0)
		return -1;
	emit_user(reply_secret(call, 200), &user, true);
	return 0;
}

int rest_remove_user(struct call *call, struct error *err)
{
	const char *name;

	call->response->status = 204;
	return read_name(call, &name, err) < 0 ? -1 : user_remove(call->server->store, name, err);
}

int rest_rotate_root_token(struct call *call, struct error *err)
{
	char token[ROOT_TOKEN_SIZE];

	if (store_rotate_root_token(call->server->store, err) < 0 ||
	    store_root_token(call->server->store, token, err) < 0)
		return -1;
	struct buffer *out = reply_secret(call, 200);

	emit_open(out, NULL, '{');
	emit_text(out, "token", token);
	emit_close(out, '}');
	return 0;
}
