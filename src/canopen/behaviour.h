#pragma once

#include "canopen/service_table.h"
