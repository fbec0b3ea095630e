package model

// For the tests outside the package, which need packages that import this one.
var (
	FitWithin        = fit
	SurveyPartWithin = surveyPart
	FitPartsWithin   = fitParts
	Parse            = parse
)
