/* The class of CiA 401 I/O modules: digital and analogue inputs and outputs. */
#pragma once

#include "device/class.h"

const struct device_class *io_class(void);
