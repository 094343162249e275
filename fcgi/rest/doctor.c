/* The findings of `objctl doctor`, by the settings that the responder would now load. */
#include "rest/routes.h"

#include <objctl/doctor.h>
#include <unistd.h>

struct examination {
	struct buffer *out;
	enum doctor_level worst;
};

static void emit_finding(void *context, const struct doctor_finding *finding)
{
	struct examination *it = context;
	SCOPED(buffer) json = {0};

	objctl_doctor_json(&json, finding, true);
	emit_fragment(it->out, NULL, &json);
	if (finding->level > it->worst)
		it->worst = finding->level;
}

int rest_doctor(struct call *call, struct error *err)
{
	struct examination it = {.out = reply_json(call, 200)};
	struct doctor_options options = {.environment = environ,
					 .bucket = request_query(call->request, "bucket"),
					 .found = emit_finding,
					 .context = &it};

	emit_open(it.out, NULL, '{');
	emit_open(it.out, "findings", '[');
	if (objctl_doctor(&options, err) < 0)
		return -1;
	emit_close(it.out, ']');
	emit_text(it.out, "level", objctl_doctor_level_name(it.worst));
	emit_close(it.out, '}');
	return 0;
}
