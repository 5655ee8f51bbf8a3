<?xml version="1.0" encoding="UTF-8"?>
<!-- An export to PROTIDE. Set the global property HYDROBRIDGE to the full path of hydrobridge.exe. -->
<generalAdapterRun xmlns="http://www.wldelft.nl/fews">
  <general>
    <rootDir>$REGION_HOME$/Modules/protide</rootDir>
    <workDir>%ROOT_DIR%</workDir>
    <exportDir>%ROOT_DIR%/input</exportDir>
    <exportIdMap>IdProtide</exportIdMap>
    <importDir>%ROOT_DIR%/output</importDir>
    <importIdMap>IdProtide</importIdMap>
    <dumpFileDir>$GA_DUMPFILEDIR$</dumpFileDir>
    <dumpDir>%ROOT_DIR%</dumpDir>
    <diagnosticFile>%ROOT_DIR%/diag.xml</diagnosticFile>
    <timeZone>
      <timeZoneName>GMT</timeZoneName>
    </timeZone>
  </general>
  <activities>
    <startUpActivities>
      <purgeActivity>
        <filter>%ROOT_DIR%/output/*</filter>
      </purgeActivity>
    </startUpActivities>
    <exportActivities>
      <exportNetcdfActivity>
        <exportFile>wind.nc</exportFile>
        <timeSeriesSets>
          <timeSeriesSet>
            <moduleInstanceId>ImportMeteo</moduleInstanceId>
            <valueType>grid</valueType>
            <parameterId>Wind.u</parameterId>
            <locationId>MeteoGrid</locationId>
            <timeSeriesType>external forecasting</timeSeriesType>
            <timeStep unit="hour"/>
            <relativeViewPeriod unit="hour" start="0" end="24"/>
            <readWriteMode>read only</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>ImportMeteo</moduleInstanceId>
            <valueType>grid</valueType>
            <parameterId>Wind.v</parameterId>
            <locationId>MeteoGrid</locationId>
            <timeSeriesType>external forecasting</timeSeriesType>
            <timeStep unit="hour"/>
            <relativeViewPeriod unit="hour" start="0" end="24"/>
            <readWriteMode>read only</readWriteMode>
          </timeSeriesSet>
        </timeSeriesSets>
      </exportNetcdfActivity>
      <exportRunFileActivity>
        <exportFile>%ROOT_DIR%/run_info.xml</exportFile>
        <properties>
          <double key="datum_offset" value="2.5"/>
        </properties>
      </exportRunFileActivity>
    </exportActivities>
    <executeActivities>
      <executeActivity>
        <command>
          <executable>$HYDROBRIDGE$</executable>
        </command>
        <arguments>
          <argument>run</argument>
          <argument>%ROOT_DIR%/jobs.yaml</argument>
          <argument>--run-info</argument>
          <argument>%ROOT_DIR%/run_info.xml</argument>
        </arguments>
        <timeOut>600000</timeOut>
      </executeActivity>
    </executeActivities>
    <importActivities>
      <importNetcdfActivity>
        <importFile>fairway.nc</importFile>
        <timeSeriesSets>
          <timeSeriesSet>
            <moduleInstanceId>ProtideExport</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>H.sim</parameterId>
            <locationSetId>Fairway</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="minute" multiplier="10"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
        </timeSeriesSets>
      </importNetcdfActivity>
    </importActivities>
  </activities>
</generalAdapterRun>
