/* A filesystem's type, its mount options and what it guarantees. */
#include "doctor/check.h"
#include "filesystem/report.h"
#include "store/sharing.h"

#include <string.h>

/* An index is built again if it is lost, so it needs no more than to work. */
static bool matters_to_index(const struct filesystem_fact *fact)
{
	return strcmp(fact->property, "locks") == 0 || strcmp(fact->property, "mapping") == 0;
}

void doctor_check_filesystem(struct doctor *doctor, const struct doctor_target *target)
{
	static const struct store_options alone;
	const struct store_options *options =
		doctor->has_settings ? &doctor->settings.store : &alone;
	bool is_index_dir = strcmp(target->subject, INDEX_DIR_SETTING) == 0;
	bool is_bucket = !is_index_dir && strcmp(target->subject, DATA_DIR_SETTING) != 0;
	struct filesystem_site site = sharing_site(options, target->dir, is_bucket);
	struct filesystem_report report;

	filesystem_describe(&report, &site, is_index_dir || !options->index_dir);
	doctor_ok(doctor, target->subject, "it is on %s, mounted %s", report.type,
		  report.options[0] ? report.options : "with unknown options");
	for (size_t i = 0; i < report.count; i++) {
		const struct filesystem_fact *fact = &report.facts[i];
		enum doctor_level level = fact->is_risk	 ? DOCTOR_RISK
					  : fact->remedy ? DOCTOR_NOTE
							 : DOCTOR_OK;

		if (!is_index_dir || matters_to_index(fact))
			doctor_tell(doctor, level, target->subject, fact->remedy, "%s: %s%s%s",
				    fact->property, fact->value,
				    fact->evidence == EVIDENCE_UNKNOWN ? "" : ", by its ",
				    fact->evidence == EVIDENCE_UNKNOWN
					    ? ""
					    : evidence_name(fact->evidence));
	}
}
