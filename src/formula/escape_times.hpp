#pragma once

#include "formula/compiler.hpp"
