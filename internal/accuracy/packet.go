package main

func packetSection(*page) {}
