package main

func rtcpSection(*page) {}
