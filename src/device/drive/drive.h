/* The class of CiA 402 drives. A drive turns the shaft that it sits on. */
#pragma once

#include "device/class.h"

const struct device_class *drive_class(void);
