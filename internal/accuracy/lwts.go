package main

func lwtsSection(*page) {}
