# Each test is a plain executable. It runs once for each instruction set, and reports
# itself skipped (77) where the processor lacks one.
file(GLOB test_sources CONFIGURE_DEPENDS *_test.cpp)
foreach(source IN LISTS test_sources)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  exdiv_configure(${name})
  target_link_libraries(${name} PRIVATE exdiv Threads::Threads)
  foreach(isa IN LISTS instruction_sets)
    add_test(NAME ${name}.${isa} COMMAND ${name})
    set_tests_properties(${name}.${isa} PROPERTIES ENVIRONMENT EXDIV_ISA=${isa} SKIP_RETURN_CODE 77)
  endforeach()
endforeach()

# Programs written against earlier releases. They see only the public headers, and their answers
# must be those that were recorded then.
file(GLOB records CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/tests/compatibility/programs/*.txt)
foreach(record IN LISTS records)
  get_filename_component(name ${record} NAME_WE)
  string(REGEX REPLACE "txt$" cpp source ${record})
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE exdiv::exdiv)
  add_test(NAME ${name} COMMAND ${name} ${record})
endforeach()
