/* An EDS or DCF file. What loads is run. */
#include "formats/eds/eds.h"
#include "formats/text.h"
#include "fuzz.h"
#include "testbed.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct strbuf text = {0};
    struct problem problem = {0};
    struct profile *profile = NULL;
    if (text_decode(INPUT_NAME, data, size, &text, &problem))
        profile = eds_parse(INPUT_NAME, strbuf_text(&text), &checked_log, &problem);
    if (profile) {
        uint32_t culprit;
        REQUIRE(profile_finish(profile, &culprit, &problem), "%s", problem.text);
        testbed_try_profile(profile);
        profile_free(profile);
    } else {
        require_place(&problem);
    }
    strbuf_free(&text);
    return 0;
}
