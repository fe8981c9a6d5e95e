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
