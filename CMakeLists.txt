cmake_minimum_required(VERSION 3.20)
project(adacf LANGUAGES CXX)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS cpp/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${sources})
target_compile_features(_core PRIVATE cxx_std_17)
target_link_libraries(_core PRIVATE Threads::Threads)
# -Wno-psabi: wide vectors pass only through functions that are inlined (see cpp/simd.hpp).
target_compile_options(_core PRIVATE
  -O3 -ffp-contract=fast -fno-math-errno -Wall -Wextra -Wshadow -Wno-psabi)
install(TARGETS _core DESTINATION adacf)

# A wheel carries the workflow, for `adacf bench`. An editable install uses the checkout's own.
if(NOT SKBUILD_STATE STREQUAL "editable")
  install(FILES Snakefile environment.yml DESTINATION adacf/bench/project)
  install(DIRECTORY config profiles workflow DESTINATION adacf/bench/project)
endif()
