/* A profile. What loads is run. */
#include "formats/profile/catalog.h"
#include "fuzz.h"
#include "testbed.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct problem problem = {0};
    struct profile *profile = catalog_parse(INPUT_NAME, data, size, &problem);
    if (profile)
        testbed_try_profile(profile);
    else
        require_place(&problem);
    profile_free(profile);
    return 0;
}
