package main

func sourcesSection(*page) {}
