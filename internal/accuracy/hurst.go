package main

func hurstSection(*page) {}
