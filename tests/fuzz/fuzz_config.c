/* A configuration file. */
#include "config/config_file.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct options options = {0};
    struct problem problem = {0};
    if (!config_parse(INPUT_NAME, data, size, &options, &problem))
        require_place(&problem);
    options_clear(&options);
    return 0;
}
