package main

func fluidSection(*page) {}
