# The development build: compile commands, sanitizers and the native tests. "npm run test:native" drives it
# through cmake-js, after writing the sources and flags to build/plan.gypi (see scripts/build/plan.ts).
cmake_minimum_required(VERSION 3.19)
project(exg_native CXX)

set(EXG_SANITIZE "" CACHE STRING "What -fsanitize= gets, such as address,undefined or thread")
set(EXG_ONLY "" CACHE STRING "One instruction set, baseline or avx2, to build alone and without debug info")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# The plan alone sets the optimisation level, and assertions stay on as in the shipped binary.
set(CMAKE_CXX_FLAGS_RELEASE "")

# Each list of the plan, which is JSON, becomes a variable of the same name.
set(plan_file "${PROJECT_SOURCE_DIR}/build/plan.gypi")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${plan_file}")
file(READ "${plan_file}" plan)
foreach(name binding_sources runtime_sources kernel_sources wide_sources test_sources
             common_flags binding_flags runtime_flags baseline_flags avx2_flags avx512_flags)
  string(JSON length LENGTH "${plan}" variables ${name})
  foreach(index RANGE ${length})
    if(index LESS length)
      string(JSON item GET "${plan}" variables ${name} ${index})
      list(APPEND ${name} "${item}")
    endif()
  endforeach()
endforeach()

find_package(Threads REQUIRED)
link_libraries(Threads::Threads ${CMAKE_DL_LIBS})
include_directories(native)
include_directories(SYSTEM .deps/include)
add_compile_options(${common_flags} -Werror)
if(EXG_SANITIZE)
  # Instrumented templates take several times as long to compile at -O3.
  add_compile_options(-fsanitize=${EXG_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -O1)
  if(NOT EXG_ONLY)
    add_compile_options(-g1)
  endif()
  add_link_options(-fsanitize=${EXG_SANITIZE})
endif()

# The linker keeps the first copy of an inline function, so narrower sets come first.
if(EXG_ONLY STREQUAL "avx2")
  set(instruction_sets avx2 avx512)
  list(APPEND runtime_flags -DEXG_NO_BASELINE)
elseif(EXG_ONLY OR CMAKE_CROSSCOMPILING OR NOT "-DEXG_HAS_AVX2" IN_LIST runtime_flags)
  set(instruction_sets baseline)
  list(REMOVE_ITEM runtime_flags -DEXG_HAS_AVX2)
else()
  set(instruction_sets baseline avx2 avx512)
endif()

add_library(runtime OBJECT ${runtime_sources})
target_compile_options(runtime PRIVATE ${runtime_flags})
set(objects $<TARGET_OBJECTS:runtime>)
foreach(isa ${instruction_sets})
  if(isa STREQUAL "avx512")
    add_library(kernels_${isa} OBJECT ${wide_sources})
  else()
    add_library(kernels_${isa} OBJECT ${kernel_sources})
  endif()
  target_compile_options(kernels_${isa} PRIVATE ${${isa}_flags})
  list(APPEND objects $<TARGET_OBJECTS:kernels_${isa}>)
endforeach()

# Passed as libraries, the objects follow a target's own on the link line, in this order.
function(link_objects target)
  target_link_libraries(${target} PRIVATE ${objects})
  list(TRANSFORM instruction_sets PREPEND kernels_ OUTPUT_VARIABLE kernels)
  add_dependencies(${target} runtime ${kernels})
endfunction()

add_library(exg_native MODULE ${binding_sources})
link_objects(exg_native)
target_compile_options(exg_native PRIVATE ${binding_flags} ${runtime_flags})
target_include_directories(exg_native SYSTEM PRIVATE ${CMAKE_JS_INC} node_modules/node-addon-api)
set_target_properties(exg_native PROPERTIES PREFIX "" SUFFIX ".node")
if(APPLE)
  target_link_options(exg_native PRIVATE -undefined dynamic_lookup)
else()
  # Pool threads outlive a worker that loaded the addon.
  target_link_options(exg_native PRIVATE -Wl,-z,nodelete)
endif()

add_executable(native_tests ${test_sources})
link_objects(native_tests)
target_compile_options(native_tests PRIVATE ${runtime_flags} ${baseline_flags})
