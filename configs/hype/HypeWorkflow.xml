<?xml version="1.0" encoding="UTF-8"?>
<workflow xmlns="http://www.wldelft.nl/fews" version="1.1">
  <activity>
    <runIndependent>false</runIndependent>
    <moduleInstanceId>HypeUpdate</moduleInstanceId>
  </activity>
  <activity>
    <runIndependent>false</runIndependent>
    <moduleInstanceId>HypeForecast</moduleInstanceId>
    <!-- One export holds all members, which hydrobridge runs side by side. -->
    <ensemble>
      <ensembleId>MeteoEnsemble</ensembleId>
      <runInLoop>false</runInLoop>
    </ensemble>
  </activity>
</workflow>
