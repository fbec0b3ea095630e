package main

func linkloadSection(*page) {}
