# A separate project that uses exdiv: an installed copy, or the source tree at EXDIV_SOURCE.
cmake_minimum_required(VERSION 3.18)
project(price_chain LANGUAGES CXX)

if(EXDIV_SOURCE)
  add_subdirectory(${EXDIV_SOURCE} exdiv)
else()
  find_package(exdiv REQUIRED)
endif()

add_executable(price_chain price_chain.cpp)
target_link_libraries(price_chain PRIVATE exdiv::exdiv)
