package main

func aimdSection(*page) {}
