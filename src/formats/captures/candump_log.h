/* The former name of log.h. */
#pragma once

#include "formats/captures/log.h"

#define parse_log_times capture_log_parse_times
