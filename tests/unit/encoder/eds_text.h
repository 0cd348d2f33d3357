/* Pieces of EDS files, for tests to put together. */
#pragma once

#define VARIABLE(index, type, access, value) \
    "[" index "]\nParameterName=x\nDataType=" type "\nAccessType=" access "\nDefaultValue=" value "\n"
#define ENCODER VARIABLE("1000", "7", "ro", "0x20196") VARIABLE("6004", "7", "ro", "")

#define CONFIGURED(index, type, value, configured) \
    VARIABLE(index, type, "rw", value) "ParameterValue=" configured "\n"
#define ARRAY(index, type, access, first, second)                                                      \
    "[" index "]\nParameterName=x\nObjectType=8\nSubNumber=3\n" VARIABLE(index "sub0", "5", "ro", "2") \
        VARIABLE(index "sub1", type, access, first) VARIABLE(index "sub2", type, access, second)
#define TPDO(cob_id)                                                                            \
    "[1800]\nParameterName=x\nObjectType=9\nSubNumber=3\n" VARIABLE("1800sub0", "5", "ro", "5") \
        VARIABLE("1800sub1", "7", "rw", cob_id) VARIABLE("1800sub5", "6", "rw", "100")
#define STORAGE ARRAY("1010", "7", "rw", "1", "1") ARRAY("1011", "7", "rw", "1", "1")
